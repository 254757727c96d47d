# A lighter network of any kind, which draws faster, with less detail. The flow generator also trains sooner.
for:
  flow:
    generator:
      flow: {fine_noise_levels: [3]}
    detail:
      steps: 1500
      # The discriminator makes up for most of the evaluation and the steps that are left out.
      loss:
        projected_gan: {weight: 0.6}
        style: {layers: [relu1_1, relu2_1, relu3_1, relu4_1]}
    grain: {steps: 1650, tuning: 0.15, crops: 8}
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
