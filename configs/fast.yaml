# A lighter network of any kind, which draws faster, with less detail. The flow generator also trains sooner.
for:
  flow:
    generator:
      flow: {widths: [32, 64], noise_levels: [10, 4, 2, 0.8]}
    flow: {steps: 750, tuning: 0.1}
    detail: {steps: 500}
    grain: {steps: 1200}
  ulyanov:
    generator:
      ulyanov: {layout: subpixel, widths: [64, 48, 32, 16]}
    training: {high_pass_scales: []}
  johnson:
    generator:
      johnson: {widths: [48, 32, 24, 8], blocks: 3}
  sgan:
    generator:
      sgan: {widths: [64, 48, 32, 24, 8]}
