# The thesis's joint distance (eq. 4.28), with the averaged adaptive spectrum constraint.
model: ulyanov
loss:
  style: {layers: [relu1_1, pool1, pool2, pool3, pool4], emphasis: 1}
  cross_correlation: {weight: 0.1, layers: [pool2, pool3, pool4], shifts: [2, 4, 8]}
  spectrum: {weight: 0.3, padded: true, method: average, window: [0.5, 0.5], step: [0.5, 0.5]}
  total_variation: {weight: 0.001}
  neighbours: {weight: 0}
  patches: {weight: 0}
