"""The flow generator: U-Nets that learn to denoise, a few evaluations of which are one network."""
