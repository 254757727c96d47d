"""Run this in Blender to build an endless material from the pictures beside it."""

from collections.abc import Callable, Iterable
from functools import cache, partial, partialmethod
from pathlib import Path
from typing import Any

import bpy

MOSAIC: Any = None

COMPONENTS = "xyzw"


class Nodes:
    """The lookup's functions, as they build nodes in a tree. Each is built only once."""

    def __init__(self, tree: Any, target: str = "CYCLES") -> None:
        self.tree, self.target, self.built = tree, target, dict[object, Any]()

    def add(self, kind: str, *inputs: Any, **properties: Any) -> Any:
        if (key := (kind, inputs, *properties.items())) not in self.built:
            node = self.built[key] = self.tree.nodes.new(f"ShaderNode{kind}")
            column, row = divmod(len(self.built), 20)
            node.location, node.hide = (180 * column, -40 * row), True
            for name, value in properties.items():
                setattr(node, name, value)
            for socket, value in zip(node.inputs, inputs, strict=False):
                self.feed(socket, value)
        return self.built[key]

    def feed(self, socket: Any, value: Any) -> None:
        if isinstance(value, bpy.types.NodeSocket):
            self.tree.links.new(value, socket)
        elif value is not None:
            socket.default_value = value

    def each(self, operation: str, *arguments: "Value | float") -> "Value":
        """Component by component."""
        parts = [self.vector(one).parts for one in arguments]
        columns = ([one[i % len(one)] for one in parts] for i in range(max(map(len, parts))))
        return Value(self, (self.add("Math", *c, operation=operation).outputs[0] for c in columns))

    def vector(self, *arguments: "Value | float") -> "Value":
        parts = (one.parts if isinstance(one, Value) else [one] for one in arguments)
        return Value(self, (part for some in parts for part in some))

    def split(self, socket: Any) -> "Value":
        return Value(self, self.add("SeparateXYZ", socket).outputs)

    def joined(self, value: "Value") -> Any:
        return self.add("CombineXYZ", *value.parts[:3]).outputs[0]

    def fetch(self, image: Any, texel: "Value", *_: Any) -> "Value":
        at = self.joined((texel + 0.5) / self.vector(*image.size))
        return self.rgba(self.add("TexImage", at, image=image, interpolation="Closest"))

    def filtered(self, image: Any, at: "Value", *_: Any) -> "Value":
        if self.target == "EEVEE":
            return self.rgba(self.add("Group", self.joined(at), node_tree=bilinear_group(image)))
        return self.rgba(self.add("TexImage", self.joined(at), image=image))

    def rgba(self, node: Any) -> "Value":
        return Value(self, [*self.split(node.outputs[0]).parts, node.outputs[1]])

    def mix(self, a: "Value", b: "Value", share: "Value") -> "Value":
        return self.each("MULTIPLY_ADD", b - a, share, a)

    def functions(self) -> dict[str, Callable[..., Any]]:
        each = self.each
        return {
            "vec2": self.vector,
            "vec4": self.vector,
            "floor": partial(each, "FLOOR"),
            "ivec2": partial(each, "FLOOR"),
            "exp2": partial(each, "POWER", 2.0),
            "mix": self.mix,
            "clamp": lambda value, low, high: each("MINIMUM", each("MAXIMUM", value, low), high),
            "textureGrad": self.filtered,
            "texelFetch": self.fetch,
        }


class Value:
    """A number or a vector, whose `parts` are sockets or constants."""

    def __init__(self, nodes: Nodes, parts: Iterable[Any]) -> None:
        self.nodes, self.parts = nodes, list(parts)

    def __getattr__(self, letters: str) -> "Value":
        return Value(self.nodes, (self.parts[COMPONENTS.index(letter)] for letter in letters))

    def _then(self, operation: str, other: "Value | float") -> "Value":
        return self.nodes.each(operation, self, other)

    def __rsub__(self, other: float) -> "Value":
        return self.nodes.each("SUBTRACT", other, self)

    def __rtruediv__(self, other: float) -> "Value":
        return self.nodes.each("DIVIDE", other, self)

    __add__ = __radd__ = partialmethod(_then, "ADD")
    __mul__ = __rmul__ = partialmethod(_then, "MULTIPLY")
    __sub__ = partialmethod(_then, "SUBTRACT")
    __truediv__ = partialmethod(_then, "DIVIDE")


def picture(file: str, is_colour: bool) -> Any:
    text = getattr(bpy.context.space_data, "text", None)  # the editor gives no true __file__
    script = bpy.path.abspath(text.filepath) if text else __file__
    image = bpy.data.images.load(str(Path(script).resolve().with_name(file)))
    image.colorspace_settings.name = "sRGB" if is_colour else "Non-Color"
    image.alpha_mode = "CHANNEL_PACKED"
    image.pack()
    return image


def fill_group(nodes: Nodes, colours: dict[str, Value]) -> Any:
    """Its outputs are these colours, and then the alpha of `colour`."""
    output, socket = nodes.tree.nodes.new("NodeGroupOutput"), nodes.tree.interface.new_socket
    for key, value in colours.items():
        socket(key, in_out="OUTPUT", socket_type="NodeSocketColor")
        nodes.feed(output.inputs[key], nodes.joined(value))
    socket("alpha", in_out="OUTPUT", socket_type="NodeSocketFloat")
    nodes.feed(output.inputs["alpha"], colours["colour"].parts[3])
    return nodes.tree


def new_group(name: str, target: str = "CYCLES") -> tuple[Nodes, Value, Value]:
    """With its inputs, UV and Seed."""
    nodes = Nodes(tree := bpy.data.node_groups.new(name, "ShaderNodeTree"), target)
    tree.interface.new_socket("UV", socket_type="NodeSocketVector")
    tree.interface.new_socket("Seed", socket_type="NodeSocketFloat")
    given = tree.nodes.new("NodeGroupInput").outputs
    return nodes, nodes.split(given["UV"]).xy, Value(nodes, [given["Seed"]])


@cache
def bilinear_group(image: Any) -> Any:
    """Eevee's own filters go by derivatives, and so would draw a line along every seam."""
    nodes, uv, _ = new_group(image.name)
    spot = uv * nodes.vector(*image.size) - 0.5
    first, share, mix = nodes.each("FLOOR", spot), nodes.each("FRACT", spot), nodes.mix
    a, b, c, d = (nodes.fetch(image, first + nodes.vector(x, y)) for y in (0, 1) for x in (0, 1))
    return fill_group(nodes, {"colour": mix(mix(a, b, share.x), mix(c, d, share.x), share.y)})


def lookup_group(images: dict[str, Any], target: str) -> Any:
    name, offsets = MOSAIC["name"], images["offsets"]
    nodes, uv, seed = new_group(f"{name} {target}", target)
    exec("\n".join(MOSAIC["lookup"]), lookup := nodes.functions())
    place, read = lookup[f"{name}_place"](uv, seed), lookup[f"{name}_map"]
    shared = offsets, place, lookup[f"{name}_cell"](offsets, place.xy), None, None
    maps = (k for k in images if k != "offsets")
    return fill_group(nodes, {k: read(images[k], *shared, float(k == "colour")) for k in maps})


def axes(nodes: Nodes) -> tuple[Value, Value]:
    """The picture's right and up, on the side of the world that the surface faces most."""
    each, facing = nodes.each, nodes.split(nodes.add("NewGeometry").outputs["Normal"])
    size, sign = each("ABSOLUTE", facing), each("SIGN", facing)
    steep = each("GREATER_THAN", each("MAXIMUM", size.x, size.y), size.z)
    along_x = each("GREATER_THAN", size.x, size.y)
    sideways = nodes.vector(sign.y * (along_x - 1.0), sign.x * along_x, 0.0)
    right = nodes.mix(nodes.vector(1.0, 0.0, 0.0), sideways, steep)
    return right, nodes.vector(0.0, sign.z * (1.0 - steep), steep)


def normal(nodes: Nodes, colour: Any, world: Value) -> Any:
    """Along the UVs' tangents, or along the `axes`."""

    def vectors(operation: str, *inputs: Any) -> Any:
        return nodes.add("VectorMath", *inputs, operation=operation).outputs[0]

    by_uv = nodes.add("NormalMap")
    nodes.feed(by_uv.inputs["Color"], colour)
    up = nodes.add("NewGeometry").outputs["Normal"]
    north = vectors("NORMALIZE", vectors("CROSS_PRODUCT", up, nodes.joined(axes(nodes)[0])))
    east, tilt = vectors("CROSS_PRODUCT", north, up), nodes.split(colour) * 2.0 - 1.0
    by_world = nodes.split(east) * tilt.x + nodes.split(north) * tilt.y + nodes.split(up) * tilt.z
    mixed = nodes.mix(nodes.split(by_uv.outputs[0]), by_world, world)
    return vectors("NORMALIZE", nodes.joined(mixed))


def surface(nodes: Nodes, maps: Any, world: Value) -> Any:
    shader = nodes.tree.nodes.new("ShaderNodeBsdfPrincipled")
    values = {"Base Color": maps["colour"], "Roughness": 1.0}
    if MOSAIC["has_alpha"]:
        values["Alpha"] = maps["alpha"]
    if "normal" in maps:
        values["Normal"] = normal(nodes, maps["normal"], world)
    if "surface" in maps:
        _, values["Roughness"], values["Metallic"] = nodes.split(maps["surface"]).parts
    if "emission" in maps:
        values |= {"Emission Color": maps["emission"], "Emission Strength": 1.0}
    for name, value in values.items():
        nodes.feed(shader.inputs[name], value)
    return shader


def build_material() -> Any:
    material = bpy.data.materials.new(MOSAIC["name"])
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    tree, files = material.node_tree, MOSAIC["pictures"]
    tree.nodes.clear()
    images = {key: picture(file, key in ("colour", "emission")) for key, file in files.items()}
    nodes, settings = Nodes(tree), []
    for row, (label, default) in enumerate({"Scale": 1, "Seed": 0, "World": 0}.items()):
        node = tree.nodes.new("ShaderNodeValue")
        node.name = node.label = label
        node.location, node.outputs[0].default_value = (-300, -100 * row), default
        settings.append(Value(nodes, node.outputs))
    scale, seed, world = settings
    by_uv, place = nodes.add("TexCoord").outputs["UV"], nodes.add("NewGeometry").outputs["Position"]
    along = (nodes.split(place) * axis for axis in axes(nodes))
    by_world = nodes.vector(*(one.x + one.y + one.z for one in along), 0.0)
    uv = nodes.joined(nodes.mix(nodes.split(by_uv), by_world, world) * scale)
    for row, target in enumerate(("CYCLES", "EEVEE")):
        group = nodes.add("Group", uv, seed.parts[0], node_tree=lookup_group(images, target))
        shader = surface(nodes, group.outputs, world)
        output = nodes.add("OutputMaterial", shader.outputs[0], target=target)
        group.name, group.hide = target, False
        for column, node in enumerate((group, shader, output)):
            node.location = (900 + 300 * column, -500 * row)
    return material


if __name__ == "__main__":
    made = build_material()
    for chosen in bpy.context.selected_objects:
        if chosen.type == "MESH":
            chosen.active_material = made
