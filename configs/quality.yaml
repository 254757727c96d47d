# A network of any kind, trained for two to five times as long. Some are wider, and draw more slowly.
for:
  flow:
    flow: {steps: 3700, tuning: 0.04}
    detail: {steps: 2300, tuning: 0.12}
    grain: {steps: 5600, tuning: 0.2}
  ulyanov:
    generator:
      ulyanov: {widths: [96, 96, 64, 48, 24], finest_depth: 2}
    loss:
      style: {weight: 3}
      patches: {weight: 3, whitening: 1}
    training:
      steps: 2000
      batch: 1
      optimizer: muon
      interval: 1
      learning_rate: 0.03
      averaging: 0.99
      memory: 0
      high_pass_scales: [4, 2]
      colour_correction: true
      validate_every: 250
  johnson:
    generator:
      johnson: {widths: [96, 64, 48, 24]}
    training: {steps: 1200, averaging: 0.99, validate_every: 250}
  sgan:
    generator:
      sgan: {widths: [96, 96, 64, 48, 24]}
    adversarial: {steps: 9000}
