# The bottom-up network of thesis table C.3, trained by the default method.
model: ulyanov
generator:
  ulyanov: {layout: thesis, widths: [8, 16, 24, 32, 40]}
