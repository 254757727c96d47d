"""Run by Blender's Python: SCRIPT VIEW.json. It renders, from above, what the script's material
gives one input of its shader, into drawn.npy beside the view."""

import json
import runpy
import sys
from pathlib import Path

import bpy
import numpy as np

script, view_file = sys.argv[1:]
view, folder = json.loads(Path(view_file).read_text()), Path(view_file).parent
bpy.ops.wm.read_factory_settings(use_empty=True)
scene, (first, last) = bpy.context.scene, np.array(view["corners"])
middle, sides = (first + last) / 2, abs(last - first)
bpy.ops.mesh.primitive_plane_add(size=1, location=(*middle, 0))
mesh = bpy.context.object.data
for vertex in mesh.vertices:
    vertex.co.xy = 2 * sides * vertex.co.xy
for loop in mesh.loops:
    # In the world's mode these must not matter.
    turn = -1 if view["numbers"]["World"] else 1
    mesh.uv_layers[0].data[loop.index].uv = turn * (middle + mesh.vertices[loop.vertex_index].co.xy)

runpy.run_path(script, run_name="__main__")

tree = bpy.context.object.active_material.node_tree
for name, value in view["numbers"].items():
    tree.nodes[name].outputs[0].default_value = value
for output in [node for node in tree.nodes if node.type == "OUTPUT_MATERIAL"]:
    shader = output.inputs[0].links[0].from_node
    emission, lifted = tree.nodes.new("ShaderNodeEmission"), tree.nodes.new("ShaderNodeVectorMath")
    lifted.inputs[1].default_value = (1, 1, 1)  # light cannot be negative, as a normal can
    tree.links.new(shader.inputs[view["input"]].links[0].from_socket, lifted.inputs[0])
    tree.links.new(lifted.outputs[0], emission.inputs[0])
    tree.links.new(emission.outputs[0], output.inputs[0])

bpy.ops.object.camera_add(location=(*middle, 1))
scene.camera, render = bpy.context.object, scene.render
scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", sides[0]
render.resolution_x, render.resolution_y = view["size"]
render.engine, render.filter_size = view["engine"], 0.01
scene.eevee.taa_render_samples = scene.cycles.samples = 1
scene.cycles.filter_width, scene.cycles.use_denoising = 0.01, False
render.image_settings.file_format, render.filepath = "OPEN_EXR", str(folder / "drawn.exr")
bpy.ops.render.render(write_still=True)
pixels = np.array(bpy.data.images.load(render.filepath).pixels)
np.save(folder / "drawn.npy", pixels.reshape(*view["size"][::-1], 4)[::-1, :, :3] - 1)
