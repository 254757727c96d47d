# A lighter network of any kind, which draws about twice as fast, with a little less detail.
for:
  flow:
    generator:
      flow:
        noise_levels: [10, 4, 2.1, 0.8]
        detail_noise_levels: [3, 0.8]
        fine_widths: [24, 32, 48]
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
