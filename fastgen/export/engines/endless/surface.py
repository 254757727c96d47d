"""The statements that lay and blend the layers, which all engines but Blender share.

They read `position`, `facing`, `scale`, `seed` and `shaded`, and for a terrain `splat` and
`variation`. They leave the normal in `tilt`, and each kind of map in a variable of that name.
"""

from collections.abc import Callable

from fastgen.draw.canvas.layers import RISE_SPAN, SHARPNESS
from fastgen.export.engines.endless.lookup import template
from fastgen.export.engines.endless.parts import Parts

# From afar the heights blur, so a border becomes a fade.
SHARP = "1.0 + {} / (1.0 + 40.0 * scale.x * (length(position_dx) + length(position_dy)))"
WEIGHT = "pow(share * {} * exp({} * (own_colour.a - 0.5)), sharp)"


def surface(parts: Parts, named: Callable[[str], str], unpacked: str, prefix: str = "") -> str:
    """A picture's key is `named` as an argument of the lookup, whose functions have a `prefix`.
    `unpacked` is the vector in `own_normal`, with y up."""
    kinds = [kind for kind in parts.kinds if kind != "normal"]
    before = [f"vec4 {kind} = vec4(0.0, 0.0, 0.0, 0.0);" for kind in kinds]
    after = [f"{kind} /= total;" for kind in kinds]
    bent = unpacked if "normal" in parts.kinds else "vec3(0.0, 0.0, 1.0)"
    layers = [{"painted": "1.0", "scale": "scale", "weight": "share"}]
    if parts.terrain:
        # Black is the fourth layer, or else the first.
        shares = [f"splat.{channel}" for channel in "rgb"[: parts.terrain]]
        black = 3 if parts.terrain == 4 else 0
        del shares[black : black + 1]
        shares.insert(black, f"({' - '.join(['1.0', *shares])})")
        layers = [
            {"painted": one, "scale": f"scale.{axis}", "weight": WEIGHT.format(one, RISE_SPAN)}
            for one, axis in zip(shares, "xyzw", strict=False)
        ]
        before.append(f"float sharp = {SHARP.format(SHARPNESS - 1)};")
        after.append(template("variation.glsl"))
        bent = with_z("own_relief.zw")

    def layer(number: str, own: dict[str, str]) -> str:
        function, offsets = prefix + parts.name + number, named(f"offsets{number}")
        reads = (
            f"vec4 own_{kind} = {function}_map({named(kind + number)}, {offsets}, place, cell, "
            f"own_dx, own_dy, {'shaded' if kind == 'colour' else 0.0});"
            for kind in parts.kinds
        )
        sums = (f"{kind} += weight * own_{kind};" for kind in kinds)
        lines = {"reads": "\n".join(reads), "sums": "\n".join(sums)}
        return template("layer.glsl", id=function, offsets=offsets, bent=bent, **own, **lines)

    return template(
        "surface.glsl",
        v="" if parts.v_is_up else "-",
        before="\n".join(before),
        layers="\n".join(map(layer, parts.numbers, layers)),
        after="\n".join(after),
    )


def with_z(stored: str) -> str:
    """The unit vector whose x and y are `stored` on [0, 1]. Compression may keep no more."""
    pair = f"2.0 * {stored} - 1.0"
    return f"vec3({pair}, sqrt(max(1.0 - dot({pair}, {pair}), 0.01)))"
