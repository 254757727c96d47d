# The spatial GAN of Jetchev et al. It needs a GPU.
model: sgan
exemplar: {resolution: 256}
generator:
  lattice: "off"
  variation: false
  sgan: {layout: paper, widths: [512, 256, 128, 64], noise: 100}
adversarial:
  steps: 10000
  window: 160
  batch: 32
  optimizer: adam
  learning_rate: 5.0e-4
  momentum: 0.5
  warmup: 0
  decay: 0
  weight_decay: 1.0e-5
  colour_correction: false
  discriminator:
    {whitening: 0, widths: [64, 128, 256, 512], kernel: 5, norm: batch, learning_rate: 5.0e-4}
