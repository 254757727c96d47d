# A wider generator, trained for four times as long.
generator:
  ulyanov: {widths: [96, 96, 64, 48, 24], finest_depth: 2}
loss:
  style: {weight: 2}
  patches: {weight: 1}
training:
  steps: 3000
  learning_rate: 0.03
  averaging: 0.99
  centring: 64
  centred_scales: [4, 2]
  validate_every: 250
