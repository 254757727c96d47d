"""One function for each command. Results go to standard output, notices to standard error."""

import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import fastgen
from fastgen.api.folder import for_each, models_in, output_for, unnamed
from fastgen.core.settings import MAX_SEED
from fastgen.core.shell import command_line
from fastgen.errors import SettingsError
from fastgen.images.sizes import parse_origin, parse_size, whole_number

log = logging.getLogger("fastgen")


def _settings(texts: dict[str, str]) -> dict[str, Any]:
    from fastgen.learn.runs.yaml_text import parse_yaml

    values = {}
    for key, text in texts.items():
        try:
            values[key] = parse_yaml(text)
        except SettingsError as error:
            raise SettingsError(f"--{key} {text}: {error}") from None
    return values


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


# For the arguments that the parser leaves as text.
READERS: dict[str, Callable[[Any], Any]] = {
    "maps": partial(_pairs, "map", "NAME=FILE, such as normal=n.png"),
    "use": partial(_pairs, "use", "COLOUR=SOURCE, such as red=mud.jpg"),
    "size": parse_size,
    "origin": parse_origin,
    "settings": _settings,
}


def run(command: str, arguments: dict[str, Any]) -> None:
    for name, read in READERS.items():
        if arguments.get(name) is not None:
            arguments[name] = read(arguments[name])
    if command in ("prepare", "fill", "paint"):
        _print(getattr(fastgen, command)(**arguments))
    elif command in ("tile", "maps"):
        _on_photographs(getattr(fastgen, command), **arguments)
    else:
        globals()[command](**arguments)


def _print(paths: Iterable[Path]) -> None:
    for path in paths:
        print(path, flush=True)


def train(
    exemplar: str, output: str | None, maps: dict[str, str], run_dir: str | None, **options: Any
) -> None:
    from fastgen.learn.exemplar.material import exemplars_in, looks_like_material, material_name

    source, one_model = Path(exemplar), bool(maps or Path(output or "").suffix)
    if pictures := exemplars_in(source, options["material"], one_model):
        if maps or options["devices"] != 1:
            raise SettingsError("--map and --devices apply to a folder only with --material")
        if looks_like_material(pictures):
            log.warning("%s looks like one material; --material makes one model of it", source)
        from fastgen.api.train_folder import train_folder

        _print(train_folder(pictures, Path(output or "."), run_dir, options))
        return

    output = output or f"{material_name(source)}.safetensors"
    fastgen.train(source, output, maps=maps, run_dir=run_dir, **options)
    from fastgen.draw.tensors.devices import is_first_process

    if is_first_process():
        print(output, flush=True)
        log.info("Draw from it with: fastgen sample %s -o sample.png", command_line(output))


def _numbered(path: Path, number: str) -> Path:
    return path.parent / f"{path.stem}{number}{path.suffix}" if number else path


def _on_photographs(
    verb: Callable[..., list[Path]], photograph: str, output: str, **options: Any
) -> None:
    from fastgen.learn.exemplar.material import exemplars_in, looks_like_material

    def one(picture: Path, name: str) -> list[Path]:
        options["material"] = picture.is_dir()
        path = output_for(name, Path(output), ".png")
        return unnamed(path, options["force"], partial(verb, picture, **options))

    one_picture = bool(options["maps"] or Path(output).suffix)
    if not (pictures := exemplars_in(Path(photograph), options["material"], one_picture)):
        _print(verb(photograph, output, **options))
    elif options["maps"] or looks_like_material(pictures):  # taken apart, maps would not line up
        raise SettingsError(
            f"{photograph} is a folder with a material's maps; pass --material, "
            "and give each material a folder of its own"
        )
    else:
        _print(for_each(pictures, "pictures", one))


def sample(model: str, output: str, **options: Any) -> None:
    def one(file: Path, name: str) -> Iterator[Path]:
        return _sample(file, output_for(name, Path(output), ".png"), f"_{name}", **options)

    models = models_in(model)
    _print(
        for_each(models, "models", one) if models else _sample(model, Path(output), "", **options)
    )


def _sample(
    model: str | Path, output: Path, label: str, count: int | None, positions: str, **options: Any
) -> Iterator[Path]:
    """`label` tells one model's files from another's."""
    from fastgen.export.pictures import WriteOptions
    from fastgen.export.view import view_of

    texture = fastgen.load(model, options.pop("device"))
    writing = {name: options.pop(name) for name in WriteOptions.__annotations__}
    width, height = options.pop("size") or (None, None)
    view = view_of(texture._manifest, width, height, output, **options)
    first, wanted = options["seed"], 1 if count is None else count
    seeds = range(first, first + whole_number("count", wanted, 1, MAX_SEED + 1 - first))

    def checked(seed: int) -> Callable[[bool], list[Path]]:
        number = "" if count is None else f"_{seed:0{len(str(seeds[-1]))}}"
        second = positions and _numbered(Path(positions), label + number)
        seeded = view._replace(plane=replace(view.plane, seeds=(seed,)))
        path, named = _numbered(output, number), not (label + number)
        return texture._writing(path, seeded, second, named, **writing)

    for seed in seeds[1:]:  # so that a refusal comes before the first picture is written
        checked(seed)
    for seed in seeds:
        yield from checked(seed)(True)


def optimize(output: str, run_dir: str | None, **options: Any) -> None:
    from fastgen.learn.runs.folder import RunFolder

    dated = f"{RunFolder.beside(Path(output)).path}-{time.strftime('%Y%m%d-%H%M%S')}"
    fastgen.optimize(output=output, run_dir=run_dir or dated, **options)
    print(output)


def evaluate(images: list[str], as_json: bool, **options: Any) -> None:
    rows = fastgen.evaluate(images=images, **options)
    named = list(zip(images, rows, strict=True))
    if as_json:
        print(json.dumps([{"path": path, **row} for path, row in named], indent=2))
        return
    print(*(f"{name:>9}" for name in rows[0]), " path")
    for path, row in named:
        print(*(f"{'-':>9}" if v is None else f"{v:9.4f}" for v in row.values()), f" {path}")


def compare(output: str, **options: Any) -> None:
    fastgen.compare(output=output, **options)
    print(output)


def export(models: list[str], output: str, splat: str | None, **options: Any) -> None:
    if splat or len(models) > 1:
        if options.pop("portable"):
            raise SettingsError("only ONNX has a portable form; leave it out for a terrain")
        fastgen.terrain(models, output, splat=splat, **options)
        return print(output)

    def exported(file: str | Path, path: Path) -> list[Path]:
        fastgen.load(file).export(path, progress=True, **options)
        return [path]

    def one(file: Path, name: str) -> list[Path]:
        if options["engine"]:
            return exported(file, Path(output, name))
        path = output_for(name, Path(output), ".onnx" if options["portable"] else ".html")
        return unnamed(path, options["force"], partial(exported, file))

    found = models_in(models[0])
    _print(for_each(found, "models", one) if found else exported(models[0], Path(output)))


def view(no_open: bool, **options: Any) -> None:
    import webbrowser

    from fastgen.api.view import write_viewer

    print(page := write_viewer(**options), flush=True)
    if not no_open and not webbrowser.open(page.resolve().as_uri()):
        log.warning("no browser could be started; open the page yourself")


def _map_in_words(one: dict[str, Any]) -> str:
    facts = [("grey", "grey and alpha", "RGB", "RGBA")[one["channels"] - 1], f"{one['depth']}-bit"]
    facts += [one["normals"]] if one["normals"] else []
    facts += ["{:g} to {:g}".format(*one["value_range"])] if one["value_range"] else []
    facts += ["brighter than white"] if one["highlights"] else []
    return f"{one['name']} ({', '.join(facts)})"


def _scale_in_words(stored: object) -> str:
    settings = stored if isinstance(stored, dict) else {}
    if (side := settings.get("resolution") or settings.get("size")) == "full":
        return "the exemplar's own pixels"
    return f"the exemplar at no more than {side} px on its shorter side" if side else "unknown"


def info(model: str, as_json: bool) -> None:
    facts = fastgen.load(model).info()
    if as_json:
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


def recipe(config: str | None, model: str | None, settings: dict[str, Any] | None = None) -> None:
    from fastgen.learn.runs.recipe import annotated
    from fastgen.learn.runs.recipe_files import load_recipe

    loaded = load_recipe(config, settings, model=model)
    print(annotated(loaded.values(), loaded), end="")
