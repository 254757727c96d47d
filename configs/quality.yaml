# A wider generator, trained for about five times as long. It samples more slowly.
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
