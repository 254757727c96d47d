"""The portable ONNX file keeps to what engines have, and runs in ONNX Runtime Web."""

import json
import re

import numpy as np
import onnx
import pytest
from helpers import LEVEL, ROOT, node, refused, run

import fastgen

FIXTURES = ROOT / "tests" / "fixtures"
# Between them they hold every operation.
MODELS = ["v2/models/detail-lattice-material", "v1/models/paper-sgan", "v1/models/johnson-stripes"]
# Those in use among the "Supported ONNX operators" of Unity's Sentis, with the types it lists.
UNITY_FLOATS = {"AveragePool", "Ceil", "Conv", "Floor", "LeakyRelu", "ReduceL2", "Relu", "Tanh"}
UNITY_FLOATS_AND_INTS = {
    "Abs",
    "Add",
    "Cast",
    "Clip",
    "Concat",
    "Div",
    "Flatten",
    "Gather",
    "Mul",
    "Range",
    "ReduceMax",
    "ReduceMin",
    "ReduceSum",
    "Slice",
    "Sub",
    "Unsqueeze",
}
UNITY_OPSETS, UNITY_MAX_AXES = range(7, 16), 8
WEBGPU_LIST = ROOT / "node_modules" / "onnxruntime-web" / "docs" / "webgpu-operators.md"


@pytest.fixture(scope="module", params=MODELS)
def exported(request, tmp_path_factory):
    model = FIXTURES / f"{request.param}.safetensors"
    path = tmp_path_factory.mktemp("portable") / "m.onnx"
    assert run("export", model, "-o", path, "--portable") == 0
    return fastgen.load(model), path


def test_it_keeps_to_the_lists_of_unity_and_webgpu(exported):
    model = onnx.shape_inference.infer_shapes(onnx.load(exported[1]), strict_mode=True)
    graph, (opset,) = model.graph, model.opset_import
    tensors = {v.name: v.type.tensor_type for v in (*graph.input, *graph.value_info, *graph.output)}
    types = {name: one.elem_type for name, one in tensors.items()}
    types |= {one.name: one.data_type for one in graph.initializer}
    assert set(types.values()) == {onnx.TensorProto.FLOAT, onnx.TensorProto.INT32}
    assert max(len(one.shape.dim) for one in tensors.values()) <= UNITY_MAX_AXES
    assert opset.version in UNITY_OPSETS
    for one in graph.node:
        floats = types[one.output[0]] == onnx.TensorProto.FLOAT
        assert one.op_type in UNITY_FLOATS_AND_INTS or (floats and one.op_type in UNITY_FLOATS)
    constants = {one.name: onnx.numpy_helper.to_array(one) for one in graph.initializer}
    axes = [constants[n.input[3]] for n in graph.node if n.op_type == "Slice" and n.input[3:]]
    assert all((np.diff(each) > 0).all() for each in axes)  # or WebGPU slices wrongly
    on_webgpu = re.findall(r"^\| (\w+) \| ai\.onnx", WEBGPU_LIST.read_text(), re.M)
    assert {one.op_type for one in graph.node} <= set(on_webgpu)
    assert len({one.name for one in graph.node} - {""}) == len(graph.node)


def test_onnx_runtime_web_draws_the_same_pictures(exported):
    texture, path = exported
    views = [
        ({"seed": 2**32 - 5, "origin": (-(10**9), 10**9 + 3)}, (0, 0)),
        ({"seed": 1, "origin": (-7, 11), "tile": True}, (45, 38)),
        ({"seed": 2**31, "origin": (3, -500), "tile_axis": "x"}, (45, 0)),
    ]
    requests = [json.dumps({**view, "size": (45, 38), "period": period}) for view, period in views]
    # Optimising the runtime's WebAssembly would take longer than the run.
    drawn = np.frombuffer(node("run-onnx.mjs", path, *requests, options=["--liftoff-only"]), "f4")
    expected = np.stack([texture.sample(45, 38, **view) for view, _ in views])
    assert expected.std((2, 3)).max() > 2 * LEVEL
    np.testing.assert_allclose(drawn.reshape(expected.shape), expected, rtol=0, atol=0.1 * LEVEL)


def test_the_standard_form_keeps_its_inputs_and_both_name_the_maps(here):
    model, int64 = FIXTURES / "v1/models/material.safetensors", onnx.TensorProto.INT64
    assert run("export", model, "-o", "a.onnx") == 0
    assert run("export", model, "-o", "b.onnx", "--portable") == 0
    standard, portable = onnx.load("a.onnx"), onnx.load("b.onnx")
    inputs = {one.name: one.type.tensor_type.elem_type for one in standard.graph.input}
    assert inputs == {"seed": int64, "origin": int64, "size": int64}
    assert [one.name for one in portable.graph.input] == [*inputs, "period"]
    for form in (standard, portable):
        assert [one.name for one in form.graph.output] == ["image"]
        (maps,) = (json.loads(one.value) for one in form.metadata_props if one.key == "maps")
        assert maps == {"colour": [0, 3], "normal": [3, 6], "roughness": [6, 7]}


@pytest.mark.parametrize(
    ("model", "words", "cause"),
    [
        ("mosaic", ["m.onnx", "--portable"], r"no ONNX form.*--for.*\.html.*network"),
        ("detail", ["m.html", "--portable"], "only ONNX"),
        ("detail", ["m.glb"], "use sample"),
        ("detail", ["m.gltf"], "use sample"),
    ],
)
def test_refusals(model, words, cause, here, capsys):
    line = refused(capsys, "export", FIXTURES / f"v2/models/{model}.safetensors", "-o", *words)
    assert re.search(cause, line)
    assert list(here.iterdir()) == []
