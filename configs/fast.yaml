# A narrow generator, for the quickest sampling.
generator:
  ulyanov: {widths: [64, 48, 32, 16, 16], finest_depth: 1}
