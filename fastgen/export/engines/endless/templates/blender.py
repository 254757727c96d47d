"""Run this in Blender to build an endless material from the pictures beside it."""

from collections.abc import Callable, Iterable
from functools import partial, partialmethod
from pathlib import Path
from typing import Any

import bpy

MOSAIC: Any = None

COMPONENTS = "xyzw"


class Nodes:
    """The lookup's functions, as they build nodes in a tree. Each is built only once."""

    def __init__(self, tree: Any, interpolation: str = "Linear") -> None:
        self.tree, self.interpolation, self.built = tree, interpolation, dict[object, Any]()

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

    def read(self, image: Any, at: "Value", interpolation: str) -> "Value":
        node = self.add("TexImage", self.joined(at), image=image, interpolation=interpolation)
        return Value(self, [*self.split(node.outputs["Color"]).parts, node.outputs["Alpha"]])

    def functions(self) -> dict[str, Callable[..., Any]]:
        each = self.each
        return {
            "vec2": self.vector,
            "vec4": self.vector,
            "floor": partial(each, "FLOOR"),
            "ivec2": partial(each, "FLOOR"),
            "exp2": partial(each, "POWER", 2.0),
            "mix": lambda a, b, share: each("MULTIPLY_ADD", b - a, share, a),
            "clamp": lambda value, low, high: each("MINIMUM", each("MAXIMUM", value, low), high),
            "textureGrad": lambda image, at, *_: self.read(image, at, self.interpolation),
            "texelFetch": lambda image, cell, _: self.read(
                image, (cell + 0.5) / self.vector(*image.size), "Closest"
            ),
        }


class Value:
    """A number or a vector, whose `parts` are sockets or constants."""

    def __init__(self, nodes: Nodes, parts: Iterable[Any]) -> None:
        self.nodes, self.parts = nodes, list(parts)

    def __getattr__(self, letters: str) -> "Value":
        return Value(self.nodes, (self.parts[COMPONENTS.index(letter)] for letter in letters))

    def _then(self, operation: str, other: "Value | float") -> "Value":
        return self.nodes.each(operation, self, other)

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


def lookup_group(images: dict[str, Any], interpolation: str) -> Any:
    """From UV and Seed to each map's colour, and the colour map's alpha."""
    name = MOSAIC["name"]
    tree = bpy.data.node_groups.new(f"{name} {interpolation}", "ShaderNodeTree")
    nodes, socket = Nodes(tree, interpolation), tree.interface.new_socket
    socket("UV", socket_type="NodeSocketVector")
    socket("Seed", socket_type="NodeSocketFloat")
    for key in MOSAIC["maps"]:
        socket(key, in_out="OUTPUT", socket_type="NodeSocketColor")
    socket("alpha", in_out="OUTPUT", socket_type="NodeSocketFloat")
    given, output = tree.nodes.new("NodeGroupInput").outputs, tree.nodes.new("NodeGroupOutput")
    lookup = nodes.functions()
    exec("\n".join(MOSAIC["lookup"]), lookup)
    place = lookup[f"{name}_place"](nodes.split(given["UV"]).xy, Value(nodes, [given["Seed"]]))
    shared = images["offsets"], place, lookup[f"{name}_cell"](images["offsets"], place.xy)
    for key in MOSAIC["maps"]:
        value = lookup[f"{name}_map"](images[key], *shared, None, None, float(key == "colour"))
        nodes.feed(output.inputs[key], nodes.joined(value))
        if key == "colour":
            nodes.feed(output.inputs["alpha"], value.parts[3])
    return tree


def normal(nodes: Nodes, colour: Any, world: Value) -> Any:
    """Along the UVs' tangents, or along the world's x and y."""

    def vectors(operation: str, *inputs: Any) -> Any:
        return nodes.add("VectorMath", *inputs, operation=operation).outputs[0]

    by_uv = nodes.add("NormalMap")
    nodes.feed(by_uv.inputs["Color"], colour)
    up = nodes.add("NewGeometry").outputs["Normal"]
    north = vectors("NORMALIZE", vectors("CROSS_PRODUCT", up, (1, 0, 0)))
    east, tilt = vectors("CROSS_PRODUCT", north, up), nodes.split(colour) * 2.0 - 1.0
    by_world = nodes.split(east) * tilt.x + nodes.split(north) * tilt.y + nodes.split(up) * tilt.z
    mixed = nodes.functions()["mix"](nodes.split(by_uv.outputs[0]), by_world, world)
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
    tree, files = material.node_tree, MOSAIC["maps"] | {"offsets": MOSAIC["offsets"]}
    tree.nodes.clear()
    images = {key: picture(file, key in ("colour", "emission")) for key, file in files.items()}
    nodes, settings = Nodes(tree), []
    for row, (label, default) in enumerate({"Scale": 1, "Seed": 0, "World": 0}.items()):
        node = tree.nodes.new("ShaderNodeValue")
        node.name = node.label = label
        node.location, node.outputs[0].default_value = (-300, -100 * row), default
        settings.append(Value(nodes, node.outputs))
    scale, seed, world = settings
    places = nodes.add("TexCoord").outputs["UV"], nodes.add("NewGeometry").outputs["Position"]
    uv = nodes.joined(nodes.functions()["mix"](*map(nodes.split, places), world) * scale)
    for row, (target, interpolation) in enumerate({"CYCLES": "Linear", "EEVEE": "Cubic"}.items()):
        group = nodes.add("Group", uv, seed.parts[0], node_tree=lookup_group(images, interpolation))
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
