import json
from contextlib import suppress

import pytest
import safetensors
import safetensors.torch
import torch
from helpers import untrained
from hypothesis import given, settings
from hypothesis import strategies as st

import fastgen
from fastgen.errors import FileError


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "good.safetensors"
    untrained("johnson", vectors=[(16, 0), (0, 12)])[1].save(path)
    return path


def rewritten(good, change, version="1"):
    with safetensors.safe_open(good, "pt") as file:
        manifest = json.loads(file.metadata()["fastgen"])
    tensors = safetensors.torch.load(good.read_bytes())
    change(manifest, tensors)
    metadata = {"fastgen_format": version, "fastgen": json.dumps(manifest)}
    (path := good.with_name("changed")).write_bytes(safetensors.torch.save(tensors, metadata))
    return path


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m, t: m["layers"][1].update(channels=10**9), "less than or equal to 1024"),
        (lambda m, t: m["layers"][1].update(channels=1024), "do not fit"),
        (lambda m, t: m["layers"][1].update(kernel=9), "do not fit"),
        (lambda m, t: m["layers"][1].update(kind="os.system"), "metadata is damaged"),
        (lambda m, t: m["layers"].extend([{"kind": "resample", "mode": "repeat"}] * 30), "levels"),
        (lambda m, t: m["maps"][0].update(name="../../x"), "pattern"),
        (lambda m, t: m["maps"][0].update(channels=4), "do not draw the maps"),
        (lambda m, t: m["lattice"].update(steps=[[0, 0]]), "independent"),
        (lambda m, t: m.update(model="diffusion"), "metadata is damaged"),
        (lambda m, t: m.update(lattice=None), "lattice guide"),
        (lambda m, t: t.pop("guide.owner"), "guide is missing"),
        (lambda m, t: t["layers.1.bias"].fill_(torch.nan), "not finite"),
    ],
)
def test_damage_is_named(good, change, cause):
    with pytest.raises(FileError, match=cause):
        fastgen.load(rewritten(good, change))


def test_newer_and_foreign_files(good, tmp_path):
    with pytest.raises(FileError, match="format 5, newer than 4; upgrade"):
        fastgen.load(rewritten(good, lambda *_: None, "5"))
    safetensors.torch.save_file({"x": torch.ones(1)}, tmp_path / "foreign")
    with pytest.raises(FileError, match="not written by fastgen"):
        fastgen.load(tmp_path / "foreign")


@given(st.floats(0, 0.999))
def test_truncation_anywhere(good, share):
    content = good.read_bytes()
    (path := good.with_name("cut")).write_bytes(content[: int(share * len(content))])
    with pytest.raises(FileError, match="truncated"):
        fastgen.load(path)


def assert_draws_or_is_refused(path):
    with suppress(FileError):
        assert fastgen.load(path).sample(9, 5, tile=True).shape == (3, 5, 9)


@settings(max_examples=100)
@given(st.integers(0, 4000), st.sampled_from(b'019-"{}[],e\x00\xff'))
def test_a_changed_header_byte(good, place, byte):
    content = bytearray(good.read_bytes())
    content[place] = byte
    (path := good.with_name("fuzzed")).write_bytes(content)
    assert_draws_or_is_refused(path)


@settings(max_examples=100)
@given(st.data(), st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just([]))
def test_any_value_anywhere_in_the_metadata(good, data, value):
    def change(node, _):
        while True:
            key = data.draw(
                st.sampled_from(list(node) if isinstance(node, dict) else range(len(node)))
            )
            if not (
                isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 5))
            ):
                node[key] = value
                return
            node = node[key]

    assert_draws_or_is_refused(rewritten(good, change))
