"""The two layers that hold a chain of their own: a detail stage, and large-scale variation."""

from collections.abc import Sequence

from torch import Tensor, nn

from fastgen.draw.tensors.functional import modulate
from fastgen.learn.layers.plain import Layer, Resample, run_chain, sources
from fastgen.model.blueprint import Body, DetailSpec, VariationSpec
from fastgen.model.windows import Plane, Window


class Branch(Layer):
    """Combines its input with what `body` draws, which has as many channels."""

    def __init__(self, body: Sequence[Layer], inputs: int) -> None:
        super().__init__()
        self.body, self.layers, self.channels = list(body), nn.ModuleList(body), inputs
        if body[-1].channels != inputs:
            raise ValueError("a branch must keep its number of channels")

    @property
    def body_specs(self) -> Body:
        return tuple(layer.spec for layer in self.body)  # type: ignore[misc]


class Detail(Branch):
    """Adds `body` of its input to its input, which is enlarged as often as the body enlarges."""

    def __init__(self, body: Sequence[Layer], inputs: int) -> None:
        super().__init__(body, inputs)
        levels = [layer.level for layer in body if isinstance(layer, Resample)]
        pairs = zip(self.spec.shortcut, levels, strict=True)
        self.shortcut = [Resample(spec, inputs, level) for spec, level in pairs]

    @property
    def spec(self) -> DetailSpec:
        return DetailSpec(body=self.body_specs)

    def source(self, window: Window, plane: Plane) -> Window:
        return sources(self.body, window, plane)[0]

    def forward(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        inner = sources(self.shortcut, window, plane)[0].within(self.source(window, plane))
        enlarged = run_chain(self.shortcut, x[(..., *inner)].contiguous(), window, plane)
        return run_chain(self.body, x, window, plane).add_(enlarged)


class Variation(Branch):
    """Multiplies each pixel, (x + 1) / 2, by 1 + `body`, a chain that begins with noise."""

    @property
    def spec(self) -> VariationSpec:
        return VariationSpec(body=self.body_specs)

    def forward(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        return modulate(x, run_chain(self.body, x[:0], window, plane))
