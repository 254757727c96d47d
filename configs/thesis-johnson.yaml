# The residual network of thesis table C.3, trained by the default method.
model: johnson
generator:
  johnson: {layout: thesis, widths: [128, 64, 32], blocks: 6}
