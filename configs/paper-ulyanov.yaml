# Training as Ulyanov et al. released it, for comparison. It costs about 24,000 passes through VGG-19.
model: ulyanov
exemplar: {resolution: 256}
generator:
  lattice: "off"
  variation: false
  ulyanov: {layout: thesis, widths: [8, 16, 24, 32, 40, 48]}
loss:
  style: {emphasis: 1}
  cross_correlation: {weight: 0}
  spectrum: {weight: 0}
  total_variation: {weight: 0}
  neighbours: {weight: 0}
  patches: {weight: 0}
training:
  steps: 1500
  window: 256
  batch: 16
  optimizer: adam
  learning_rate: 0.1
  momentum: 0.9
  warmup: 0
  averaging: 0
  norm: batch
  memory: 0
  interval: 1
  logarithmic: false
  adversary_weight: 0
  range_penalty: 0
