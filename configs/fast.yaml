# A narrower generator that samples about twice as fast, with a little less detail.
generator:
  ulyanov: {layout: subpixel, widths: [64, 48, 32, 16]}
training:
  high_pass_scales: []
