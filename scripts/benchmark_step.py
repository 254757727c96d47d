"""Where a training step's time goes, and other ways to run its VGG-19."""

from collections.abc import Callable
from functools import partial

import torch
from timing import EXEMPLARS, median_seconds, plain_vgg
from torch import Tensor

from fastgen.learn.features.network import PIXELS
from fastgen.learn.methods.feed_forward.settings import TrainingSettings
from fastgen.training import DistanceModule

Job = Callable[[], object]


def both_ways(forward: Callable[..., Tensor], *inputs: object) -> Job:
    return lambda: forward(*inputs).sum().backward()


def parts_of_a_step(window: Tensor) -> dict[str, Job]:
    module, random = DistanceModule.from_exemplar(EXEMPLARS / "paving.png"), torch.Generator()
    distance, adversary, vgg = module.distance, module.adversary, module.distance.network
    assert adversary is not None
    features = {k: v.detach().requires_grad_() for k, v in vgg(window, distance.layers).items()}
    terms = [*distance.view_terms[0].items(), *distance.pixel_terms.items()]
    return {
        "generator": both_ways(module.draw, random),
        "VGG": both_ways(lambda: vgg(window, ["relu5_1"])["relu5_1"]),
        **{name: both_ways(term, {**features, PIXELS: window}, random) for name, term in terms},
        "adversary": both_ways(
            lambda: adversary.generator_loss(window) + adversary.own_loss(window, random)[0]
        ),
    }


def other_vggs(window: Tensor) -> dict[str, Job]:
    plain = plain_vgg()
    channels_last = plain_vgg().to(memory_format=torch.channels_last)
    forwards: dict[str, Callable[[Tensor], Tensor]] = {
        "plain VGG": plain,
        "channels-last VGG": channels_last,
        "bfloat16 VGG": torch.autocast("cpu")(partial(channels_last)),
        "compiled VGG": torch.compile(channels_last, options={"freezing": True}),
    }
    return {name: both_ways(forward, window) for name, forward in forwards.items()}


def report() -> None:
    """`torch.compile` needs a C++ compiler."""
    loop = TrainingSettings()
    window = torch.rand(loop.batch, 3, loop.window, loop.window, requires_grad=True)
    seconds = median_seconds(parts_of_a_step(window) | other_vggs(window), 5)
    for name, value in seconds.items():
        print(f"{name}: {1000 * value:.0f} ms, {value / seconds['VGG']:.2f}x fastgen's VGG")
