"""One function for each command. Results go to standard output, notices to standard error."""

import json
import logging
import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import fastgen
from fastgen.core.files import bundled
from fastgen.core.settings import MAX_SEED
from fastgen.core.shell import command_line
from fastgen.errors import FileError, SettingsError
from fastgen.images.sizes import parse_origin, parse_size, whole_number

EXEMPLAR_FLAGS = ("material", "resolution", "corners", "even_light", "ignore")
WRITING_FLAGS = ("depth", "normals", "engine", "force")

log = logging.getLogger("fastgen")


def _settings(arguments: Namespace) -> dict[str, Any]:
    from fastgen.learn.runs.yaml_text import parse_yaml

    values = {}
    for key, text in arguments.settings.items():
        try:
            values[key] = parse_yaml(text)
        except SettingsError as error:
            raise SettingsError(f"--{key} {text}: {error}") from None
    return values


def _recipe_options(arguments: Namespace) -> dict[str, Any]:
    return {"config": arguments.config, "steps": arguments.steps, "settings": _settings(arguments)}


def _pairs(flag: str, form: str, pairs: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in pairs:
        name, _, path = pair.partition("=")
        if not path:
            raise SettingsError(f"--{flag} takes {form}, not {pair!r}")
        if name in found:
            raise SettingsError(f"{flag} {name!r} is given twice")
        found[name] = path
    return found


def _maps(pairs: list[str]) -> dict[str, str]:
    return _pairs("map", "NAME=FILE, such as normal=n.png", pairs)


def _options(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names}


def _size(arguments: Namespace) -> tuple[int, int] | None:
    return None if arguments.size is None else parse_size(arguments.size)


def train(arguments: Namespace) -> None:
    maps, source = _maps(arguments.map), Path(arguments.exemplar)
    names = ("model", "time", "seed", "resume", "force", "device", "devices", "precision")
    options = _recipe_options(arguments) | _options(arguments, *names, "trim", *EXEMPLAR_FLAGS)
    from fastgen.learn.exemplar.material import material_name, materials_in

    one_model = maps or Path(arguments.output or "").suffix
    several = source.is_dir() and not (
        arguments.material and (one_model or not materials_in(source, True))
    )
    if several:
        if maps or arguments.devices != 1:
            raise SettingsError("--map and --devices apply to a folder only with --material")
        from fastgen.api.train_folder import train_folder

        for model in train_folder(
            source, Path(arguments.output or "."), arguments.run_dir, options
        ):
            print(model, flush=True)
        return

    output = arguments.output or f"{material_name(source)}.safetensors"
    fastgen.train(source, output, maps=maps, run_dir=arguments.run_dir, **options)
    from fastgen.draw.tensors.devices import is_first_process

    if is_first_process():
        print(output, flush=True)
        log.info("Draw from it with: fastgen sample %s -o sample.png", command_line(output))


def prepare(arguments: Namespace) -> None:
    paths = fastgen.prepare(
        arguments.exemplar,
        arguments.output,
        model=arguments.model,
        config=arguments.config,
        settings=_settings(arguments),
        maps=_maps(arguments.map),
        **_options(arguments, "force", *EXEMPLAR_FLAGS),
    )
    print(*paths, sep="\n")


def _numbered(path: Path, number: str) -> Path:
    return path.parent / f"{path.stem}{number}{path.suffix}" if number else path


def sample(arguments: Namespace) -> None:
    source, output = Path(arguments.model), Path(arguments.output)
    if not source.is_dir() or arguments.model in bundled("checkpoints", ".safetensors"):
        _sample(arguments, arguments.model, output, "")
        return
    if not (models := sorted(source.glob("[!.]*.safetensors"))):
        raise FileError(f"{source} is a folder, and holds no .safetensors models")
    failed = []
    for model in models:
        try:
            if output.suffix and not output.is_dir():
                _sample(arguments, model, _numbered(output, f"_{model.stem}"), f"_{model.stem}")
            else:
                _sample(arguments, model, output / f"{model.stem}.png", f"_{model.stem}")
        except (FileError, SettingsError) as error:
            log.warning("%s: %s", model.name, error)
            failed.append(model.name)
    if failed:
        raise FileError(f"{len(failed)} of {len(models)} models failed: {', '.join(failed)}")


def _sample(arguments: Namespace, model: str | Path, output: Path, label: str) -> None:
    """`label` tells one model's files from another's."""
    from fastgen.export.engines.engines import is_glb
    from fastgen.texture import Output

    (width, height), origin = _size(arguments) or (None, None), parse_origin(arguments.origin)
    first = whole_number("seed", arguments.seed, 0, MAX_SEED)
    count = 1 if arguments.count is None else arguments.count
    seeds = range(first, first + whole_number("count", count, 1, MAX_SEED + 1 - first))
    texture = fastgen.load(model, arguments.device)
    options = _options(arguments, "tile", "tile_axis", "mend", "joining")
    view = texture._view(width, height, is_glb(output), origin=origin, **options)

    def files(seed: int) -> Output:
        number = "" if arguments.count is None else f"_{seed:0{len(str(seeds[-1]))}}"
        positions = arguments.positions and _numbered(Path(arguments.positions), label + number)
        options = _options(arguments, *WRITING_FLAGS)
        return Output(_numbered(output, number), positions, named=not (label + number), **options)

    for seed in seeds[1:]:  # so that a refusal comes before the first picture is written
        texture._writers(files(seed), view)
    for seed in seeds:
        seeded = view._replace(plane=replace(view.plane, seeds=(seed,)))
        print(*texture._write(files(seed), seeded, progress=True), sep="\n")


def tile(arguments: Namespace) -> None:
    options = _options(arguments, "seed", "tile_axis", *EXEMPLAR_FLAGS, *WRITING_FLAGS)
    paths = fastgen.tile(
        arguments.photograph, arguments.output, maps=_maps(arguments.map), **options
    )
    print(*paths, sep="\n")


def fill(arguments: Namespace) -> None:
    options = _options(arguments, "seed", "mask", "source", "material", *WRITING_FLAGS)
    options |= {"maps": _maps(arguments.map), "size": _size(arguments)}
    print(*fastgen.fill(arguments.photograph, arguments.output, **options), sep="\n")


def paint(arguments: Namespace) -> None:
    options = _options(arguments, "seed", "source", "labels", *WRITING_FLAGS)
    options |= {"maps": _maps(arguments.map), "size": _size(arguments)}
    use = _pairs("use", "COLOUR=SOURCE, such as red=mud.jpg", arguments.use)
    print(*fastgen.paint(arguments.guide, arguments.output, use=use, **options), sep="\n")


def optimize(arguments: Namespace) -> None:
    from fastgen.learn.runs.folder import RunFolder

    dated = f"{RunFolder.beside(Path(arguments.output)).path}-{time.strftime('%Y%m%d-%H%M%S')}"
    size = _size(arguments)
    names = ("seed", "tile", "content", "depth", "device", "resolution")
    options = _recipe_options(arguments) | _options(arguments, *names)
    run_dir = arguments.run_dir or dated
    fastgen.optimize(arguments.exemplar, arguments.output, size=size, run_dir=run_dir, **options)
    print(arguments.output)


def evaluate(arguments: Namespace) -> None:
    rows = fastgen.evaluate(
        arguments.exemplar,
        arguments.images,
        exemplar_size=arguments.exemplar_size,
        realism=arguments.realism,
        realism_weights=arguments.realism_weights,
        resolution=arguments.resolution,
    )
    named = list(zip(arguments.images, rows, strict=True))
    if arguments.json:
        print(json.dumps([{"path": path, **row} for path, row in named], indent=2))
        return
    print(*(f"{name:>9}" for name in rows[0]), " path")
    for path, row in named:
        print(*(f"{'-':>9}" if v is None else f"{v:9.4f}" for v in row.values()), f" {path}")


def compare(arguments: Namespace) -> None:
    fastgen.compare(
        arguments.exemplar,
        arguments.models,
        arguments.output,
        resolution=arguments.resolution,
        **_recipe_options(arguments),
    )
    print(arguments.output)


def export(arguments: Namespace) -> None:
    options = _options(arguments, "portable", "engine", "force")
    fastgen.load(arguments.model).export(arguments.output, progress=True, **options)
    print(arguments.output)


def view(arguments: Namespace) -> None:
    from fastgen.api.view import open_in_browser, write_viewer

    page = write_viewer(arguments.models, arguments.output, arguments.photograph)
    print(page, flush=True)
    if not arguments.no_open:
        open_in_browser(page)


def _map_in_words(one: dict[str, Any]) -> str:
    facts = [("grey", "grey and alpha", "RGB", "RGBA")[one["channels"] - 1], f"{one['depth']}-bit"]
    facts += [one["normals"]] if one["normals"] else []
    facts += ["{:g} to {:g}".format(*one["value_range"])] if one["value_range"] else []
    return f"{one['name']} ({', '.join(facts)})"


def _scale_in_words(stored: object) -> str:
    settings = stored if isinstance(stored, dict) else {}
    if (side := settings.get("resolution") or settings.get("size")) == "full":
        return "the exemplar's own pixels"
    return f"the exemplar at no more than {side} px on its shorter side" if side else "unknown"


def info(arguments: Namespace) -> None:
    facts = fastgen.load(arguments.model).info()
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return
    of = "" if facts["steps"] == facts["planned_steps"] else f" of {facts['planned_steps']:,}"
    steps = f"{facts['steps']:,}{of} steps"
    if size := facts["contains_exemplar"]:
        holds = "{}x{} pixels of its exemplar, and rearranges them; their licence applies"
        lines = {"model": facts["model"], "contains": "all " + holds.format(*size)}
    else:
        lines = {
            "model": f"{facts['model']}, {facts['parameters']:,} parameters",
            "cost": f"{facts['multiply_adds']:,} multiply-adds a pixel",
        }
    lines |= {
        "scale": _scale_in_words(facts["recipe"].get("exemplar")),
        "maps": ", ".join(map(_map_in_words, facts["maps"])),
        "lattice": facts["lattice"]["text"] if facts["lattice"] else "none",
        "trained": f"on {facts['exemplar']!r}, {steps} in {facts['seconds']:.0f} s",
        "format": facts["format"],
    }
    print(*(f"{name:8} {text}" for name, text in lines.items()), sep="\n")


def recipe(arguments: Namespace) -> None:
    from fastgen.learn.runs.recipe import as_yaml
    from fastgen.learn.runs.recipe_files import load_recipe

    chosen = load_recipe(arguments.config, _settings(arguments), model=arguments.model)
    print(as_yaml(chosen.values()), end="")
