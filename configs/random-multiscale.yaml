# Ustyuzhaninov et al. 2016: random filters of eight sizes. It needs no pretrained weights.
model: ulyanov
loss:
  network: {name: random-multiscale}
  style: {whitening: 0.5}
  cross_correlation: {weight: 0}
  spectrum: {weight: 0}
  total_variation: {weight: 0}
  neighbours: {weight: 0}
  patches: {weight: 0}
for:
  optimize:
    optimize: {steps: 60}
