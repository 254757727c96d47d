"""From a generator's layers to a program. A new kind of layer needs one case here."""

from collections.abc import Sequence

from fastgen.images.maps import Map
from fastgen.learn.layers import branches, plain
from fastgen.learn.layers.generator import Generator
from fastgen.model import operations as ops
from fastgen.model.guide import CELL_CHANNELS, PATTERN_CHANNELS
from fastgen.model.program import Program, program_of


def lower(generator: Generator, maps: Sequence[Map]) -> Program:
    """`generator` is folded, and draws pixels: its level is 0."""
    last = _chain(generator, generator.chain, None)
    return program_of(ops.Pixels(level=0, channels=last.channels, inputs=(last,), maps=tuple(maps)))


def _chain(
    generator: Generator, chain: Sequence[plain.Layer], x: ops.Operation | None
) -> ops.Operation:
    for layer in chain:
        if isinstance(layer, plain.Join):
            x = _concatenated(*([x] if x else []), *_fresh(generator, layer))
        elif x:
            x = _lowered(generator, layer, x)
    assert x is not None
    return x


def _lowered(generator: Generator, layer: plain.Layer, x: ops.Operation) -> ops.Operation:
    level, channels = layer.level, layer.channels
    match layer:
        case plain.Conv():
            return _convolved(x, [layer])
        case plain.Resample():
            return ops.Resample(level=level, channels=channels, inputs=(x,), mode=layer.spec.mode)
        case plain.HighPass():
            return ops.HighPass(level=level, channels=channels, inputs=(x,), radius=layer.margin)
        case plain.Residual():
            parts = _convolved(x, layer.body.convs), x
            return ops.Add(level=level, channels=channels, inputs=parts)
        case branches.Detail():
            parts = _chain(generator, layer.body, x), _chain(generator, layer.shortcut, x)
            return ops.Add(level=level, channels=channels, inputs=parts)
        case branches.Variation():
            parts = x, _chain(generator, layer.body, None)
            return ops.Modulate(level=level, channels=channels, inputs=parts)
    raise NotImplementedError(type(layer).__name__)


def _fresh(generator: Generator, join: plain.Join) -> list[ops.Operation]:
    level, guide = join.level, generator.guide
    parts: list[ops.Operation] = [
        ops.Noise(level=level, channels=join.noise, stream=join.stream, impulses=join.impulses)
    ]
    if guide and join.guide:
        parts.append(ops.Pattern(level=level, channels=PATTERN_CHANNELS, guide=guide))
        parts.append(ops.CellNoise(level=level, channels=CELL_CHANNELS, guide=guide))
    return [_convolved(_concatenated(*parts), join.branch.convs)] if join.branch.convs else parts


def _concatenated(*parts: ops.Operation) -> ops.Operation:
    if len(parts) == 1:
        return parts[0]
    channels = sum(part.channels for part in parts)
    return ops.Concatenate(level=parts[0].level, channels=channels, inputs=parts)


def _convolved(x: ops.Operation, convs: Sequence[plain.Conv]) -> ops.Operation:
    for conv in convs:
        x = ops.Convolve(
            level=x.level,
            channels=conv.channels,
            inputs=(x,),
            weight=conv.weight.detach(),
            bias=conv.bias.detach(),
            activation=conv.spec.activation,
        )
    return x
