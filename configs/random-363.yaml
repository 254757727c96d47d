# Ustyuzhaninov et al. 2016: one layer of random filters. It needs no pretrained weights.
model: ulyanov
loss:
  network: {name: random-363}
  style: {whitening: 0.5}
  cross_correlation: {weight: 0}
  spectrum: {weight: 0}
  total_variation: {weight: 0}
  neighbours: {weight: 0}
  patches: {weight: 0}
