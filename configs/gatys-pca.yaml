# Gatys et al. 2015, reduced: the Gram matrix of 64 principal components.
model: ulyanov
loss:
  style: {layers: [relu1_1, pool1, pool2, pool3, pool4], emphasis: 1, statistic: pca}
  cross_correlation: {weight: 0}
  spectrum: {weight: 0}
  total_variation: {weight: 0}
  neighbours: {weight: 0}
  patches: {weight: 0}
