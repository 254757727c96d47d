"""Correcting what a whole chain of flow layers gets slightly wrong, which no one stage can see."""

from dataclasses import replace

import numpy as np
import torch.nn.functional as F

from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.layers.generator import drawn
from fastgen.learn.training.colour_correction import gain_and_bias
from fastgen.model.blueprint import FlowSpec
from fastgen.model.flow import state_scale
from fastgen.model.network import Network
from fastgen.model.windows import Plane, Window

MEASURED_SIDES = 256, 2048


def calibrated(network: Network, exemplar: Exemplar) -> Network:
    """With the exemplar's mean colour and local contrast, and no checkerboard. Each layer is
    given the same change of colours, so that drawing costs no more."""
    side = int(np.clip(2 * min(exemplar.pixels.shape[1:]), *MEASURED_SIDES))
    sample = drawn(network, 0, Window.at(0, 0, side, side), Plane((0,)))
    arrays, first = dict(network.arrays), exemplar.maps[0]
    flows = {f"layers.{n}.": one for n, one in enumerate(network.layers) if type(one) is FlowSpec}

    # Only the last layer's pattern of 2 x 2 shows, since the next one's input noise hides it.
    *_, (name, spec) = flows.items()
    means = 2 * F.pixel_unshuffle(sample, 2).mean((0, 2, 3)).view(-1, 4).numpy()
    excess = np.linalg.solve(arrays[f"{name}colours"], means - means.mean(1)[:, None])
    sigma, arrays[f"{name}output"] = spec.noise_levels[-1], arrays[f"{name}output"].copy()
    share = sigma * state_scale(sigma) * (1 + spec.guidance_at(-1))
    arrays[f"{name}output"][-1, 1] -= excess.ravel() / share

    colour = exemplar.pixels[: first.channels - first.has_alpha]
    gain, bias = (one.numpy() for one in gain_and_bias(sample.clamp_(0, 1), colour))
    factors = {"colours": gain[:, None], "jitter": gain[:, None], "whitener": 1 / gain}
    for name in flows:
        arrays |= {name + part: arrays[name + part] * factor for part, factor in factors.items()}
        arrays[f"{name}mean"] = arrays[f"{name}mean"] * gain + bias
    return replace(network, arrays=arrays)
