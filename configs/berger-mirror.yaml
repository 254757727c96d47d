# Berger and Memisevic: Gram matrices and flipped Gram matrices, for symmetric textures.
model: ulyanov
loss:
  style: {layers: [relu1_1, pool1, pool2, pool3, pool4], emphasis: 1}
  mirror: {weight: 1, layers: [pool1, pool2, pool3, pool4]}
  cross_correlation: {weight: 0}
  spectrum: {weight: 0}
  total_variation: {weight: 0}
  neighbours: {weight: 0}
  patches: {weight: 0}
