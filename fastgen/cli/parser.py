"""The command line's grammar. It imports nothing heavy, so `--help` answers at once."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from fastgen import __version__
from fastgen.core.files import bundled
from fastgen.errors import SettingsError

SETTINGS_HELP = (
    "Any setting of a recipe is a flag too, such as --loss.style.weight 2 or "
    "--generator.lattice off. `fastgen recipe` prints them all."
)
# argparse takes a value like -5,3 for a flag.
MAY_BE_NEGATIVE = ("--origin", "--size", "--corners")
DERIVING = "--derive-maps", "--relief"
EXEMPLAR_HELP = "a picture, or a material's zip or folder"
PICTURE_HELP = "a .png, .jpg, .webp, .tif, .exr, .tga or .dds file"


def _names(folder: str, suffix: str) -> str:
    return f"a {suffix} file, or one of: {', '.join(bundled(folder, suffix))}"


MODEL_HELP, RECIPE_HELP = _names("checkpoints", ".safetensors"), _names("configs", ".yaml")
MODELS_HELP = f"{MODEL_HELP}; or a folder of models"
# What several commands take. Each may add to it, or say otherwise.
SHARED: dict[str, dict[str, Any]] = {
    "exemplar": {"metavar": "EXEMPLAR"},
    "photograph": {"metavar": "PHOTO", "help": EXEMPLAR_HELP},
    "model": {"metavar": "MODEL", "help": MODEL_HELP},
    "--output": {"metavar": "IMAGE", "required": True, "help": PICTURE_HELP},
    "--model": {"metavar": "NAME", "help": "as for train"},
    "--config": {"metavar": "NAME|FILE", "help": f"recipe: {RECIPE_HELP}"},
    "--steps": {"type": int, "metavar": "N", "help": "length; default: the recipe's"},
    "--seed": {"type": int, "metavar": "N", "help": "default: 0"},
    "--map": {"dest": "maps", "action": "append", "default": [], "metavar": "NAME=FILE"},
    "--material": {"action": "store_true", "help": "the folder holds the maps of one material"},
    "--resolution": {"metavar": "full|N", "help": "the exemplar's own pixels, or its shorter side"},
    "--size": {"metavar": "N|WxH", "help": "default: that of the photograph"},
    "--tile": {"action": "store_true", "help": "make opposite edges meet"},
    "--tile-axis": {"choices": ("x", "y"), "help": "tile one way only; x joins left and right"},
    "--depth": {"type": int, "choices": (8, 16), "help": "bits a channel; default: the exemplar's"},
    "--for": {"dest": "engine", "help": "name and pack the maps as this engine asks"},
    "--from": {"dest": "source", "metavar": "SOURCE"},
    "--derive-maps": {"action": "store_true", "default": None, "help": "as `fastgen maps` does"},
    "--relief": {"type": float, "metavar": "X", "help": "multiply the derived slopes; default: 1"},
    "--force": {"action": "store_true", "help": "also replace files not as fastgen left them"},
    "--device": {"default": "auto", "help": "auto, cpu, cuda[:N] or mps; default: %(default)s"},
}

Add = Callable[..., None]


class _Parser(argparse.ArgumentParser):
    def add(self, *names: str, **own: Any) -> None:
        self.add_argument(*names, **(SHARED.get(names[-1], {}) | own))
        if "--config" in names:
            self.epilog = SETTINGS_HELP

    def error(self, message: str) -> NoReturn:
        raise SettingsError(f"{message} (see {self.prog} --help)")


def parse(argv: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """The command, and its arguments by the API's names. Dotted flags end up in `settings`."""
    words, settings, rest = iter(argv), {}, []
    for word in words:
        if word == "--":
            rest += [word, *words]
        elif dotted := re.fullmatch(r"--([\w-]+(?:\.[\w-]+)+)(?:=(.*))?", word, re.DOTALL):
            value = next(words, None) if dotted[2] is None else dotted[2]
            if value is None:
                raise SettingsError(f"{word} needs a value")
            settings[dotted[1].replace("-", "_")] = value
        elif word in MAY_BE_NEGATIVE:
            rest.append(f"{word}={next(words, '')}")
        else:
            rest.append(word)
    arguments = vars(_parser().parse_args(rest))
    command = arguments.pop("command")
    if settings and "config" not in arguments:
        raise SettingsError(
            f"{command} has no option --{next(iter(settings))}; "
            "settings belong to `fastgen train`, and are fixed in the model"
        )
    return command, arguments | ({"settings": settings} if settings else {})


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fastgen",
        description="Turn one picture of a texture into a generator of endless, seamless texture.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"fastgen {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> Add:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        ).add

    add = command(
        "train", "train a generator on a picture, a material, or each picture of a folder"
    )
    add("exemplar", help="a picture, a material's zip, or a folder")
    named = "default: NAME.safetensors; a folder for a folder"
    add("-o", "--output", metavar="MODEL", required=False, help=named)
    models = "flow (default), ulyanov, johnson or sgan, which invent; or mosaic, which rearranges"
    add("--model", help=models)
    add("--config")
    add("--steps")
    add("--time", metavar="90s|5m", help="choose the steps that fit this time")
    add("--seed")
    _exemplar_flags(add)
    add("--grid", metavar="4x4|1x12", help="the repeats across and down; default: searched for")
    add("--trim", choices=("x", "y"), help="a mosaic continues a strip along this axis alone")
    run_dir = "for checkpoint and TensorBoard; default: runs/NAME beside MODEL"
    add("--run-dir", metavar="DIR", help=run_dir)
    add("--resume", action="store_true", help="carry on from the run's checkpoint")
    add("--force", help="replace an existing model and run")
    add("--device")
    add("--devices", type=int, default=1, metavar="N", help="GPUs, or CPU processes; default: 1")
    add("--precision", default="auto", help="auto (default), 32, bf16-mixed or 16-mixed")

    add = command("prepare", "write the exemplar as train would see it, without training")
    add("exemplar", help=EXEMPLAR_HELP)
    add("-o", "--output")
    add("--model")
    _exemplar_flags(add)
    add("--config")
    add("--force")

    add = command("sample", "draw a picture from a model")
    add("model", help=MODELS_HELP)
    _writing_flags(add)
    add("--size")
    add("--tile")
    add("--tile-axis")
    add("--count", type=int, metavar="N", help="write N files, numbered by their seeds")
    add("--origin", metavar="X,Y", help="the top left pixel's position on the plane; default: 0,0")
    mend = "move a mosaic's seams off its stones; default: unless --origin asks for the plane"
    add("--mend", action=argparse.BooleanOptionalAction, help=mend)
    add("--joining", action="store_true", help="a mosaic's tiles, of which any two seeds meet")
    add("--positions", metavar="IMAGE", help="also write where a mosaic read each pixel")
    add("--device", default="cpu")

    add = command("maps", "derive a photograph's normals, height, roughness and occlusion")
    add("photograph", help=f"{EXEMPLAR_HELP}; or a folder of them")
    _writing_flags(add, seeded=False)
    _exemplar_flags(add, deriving=("--relief",))

    add = command("tile", "make a photograph seamless, changing little but its edges")
    add("photograph", help=f"{EXEMPLAR_HELP}; or a folder of them")
    _writing_flags(add)
    add("--tile-axis")
    _exemplar_flags(add)

    add = command("fill", "fill a photograph's holes, or extend it, with its own texture")
    add("photograph")
    _writing_flags(add)
    add("--mask", metavar="MASK", help="replace what this picture marks; default: what is erased")
    add("--size", help="extend the photograph on all sides to this size")
    add("--from", metavar="MODEL", help="take the new parts from this instead")
    add("--map", help="a material's further map")
    for flag in ("--material", *DERIVING):
        add(flag)

    add = command("paint", "lay textures where the colours of a guide say")
    add("guide", metavar="GUIDE", help="a picture in a few plain colours")
    _writing_flags(add)
    sources = "a photograph, a material's zip or folder, or a model"
    add("--use", action="append", default=[], metavar="COLOUR=SOURCE", help=f"lay {sources} there")
    add("--from", help="give each colour the parts that are like it")
    add("--labels", metavar="IMAGE", help="the parts of --from, marked in the guide's colours")
    add("--map", help="a further map of --from")
    add("--size", help="default: that of the guide")
    for flag in ("--tile", *DERIVING):
        add(flag)

    add = command("optimize", "make one picture by optimising its pixels: slow, but no training")
    add("exemplar")
    add("-o", "--output")
    for flag in ("--depth", "--size", "--tile", "--resolution", "--config", "--steps", "--seed"):
        add(flag)
    add("--content", metavar="IMAGE", help="take this picture's layout: style transfer")
    run_dir = "for TensorBoard; default: a new folder in runs/ beside IMAGE"
    add("--run-dir", metavar="DIR", help=run_dir)
    add("--device")

    add = command("evaluate", "score pictures against an exemplar")
    add("exemplar")
    add("images", metavar="IMAGE", nargs="+")
    add(
        "--json", dest="as_json", action="store_true", help="print a list, an object for each image"
    )
    add("--exemplar-size", type=int, metavar="N", help="reduce the exemplar to this shorter side")
    add("--realism", action="store_true", help="add far and near, by DINOv2; needs that extra")
    add("--realism-weights", metavar="FOLDER", help="DINOv2-small; default: from Hugging Face")
    add("--resolution")

    add = command("compare", "write an HTML page of models beside the iterative baseline")
    add("exemplar")
    add("models", metavar="MODEL", nargs="*", default=[])
    add("-o", "--output", metavar="REPORT.html", help=None)
    add("--resolution")
    add("--config", help=f"the baseline's recipe: {RECIPE_HELP}")
    add("--steps", help="the baseline's length; default: the recipe's")

    add = command("export", "write a model as a live page, an ES module, ONNX or a material")
    add("models", metavar="MODEL", nargs="+", help=f"{MODELS_HELP}; or a terrain's 2 to 4 mosaics")
    add("-o", "--output", metavar="FILE", help="a .html, .mjs or .onnx file; with --for, a folder")
    add("--for", metavar="ENGINE", help="a folder for godot, unity, unreal, blender or three")
    add("--splat", metavar="IMAGE", help="a terrain's layers in red, green, blue and black")
    add("--portable", action="store_true", help="ONNX for engines: 32-bit types, and it tiles")
    add("--force")

    add = command("view", "explore models live in a browser")
    add("models", metavar="MODEL", nargs="+", help=MODEL_HELP)
    kept = "keep the page; default: a temporary file"
    add("-o", "--output", metavar="PAGE.html", required=False, help=kept)
    add("--photograph", metavar="IMAGE", help="show this picture beside the models")
    add("--no-open", action="store_true", help="only write the page")

    add = command("info", "say what a model is and how it was trained")
    add("model")
    add("--json", dest="as_json", action="store_true", help="print all of it, with the recipe")

    add = command("recipe", "print and explain the settings that a model reads, as YAML")
    add("config", metavar="NAME|FILE", nargs="?", help=RECIPE_HELP)
    add("--model", help="as for train; or optimize")
    return parser


def _exemplar_flags(add: Add, deriving: Sequence[str] = DERIVING) -> None:
    add("--map", help="a material's further map")
    for flag in ("--material", *deriving, "--resolution"):
        add(flag)
    corners = "straighten this part; from its top left, clockwise"
    add("--corners", metavar="X,Y,X,Y,X,Y,X,Y", help=corners)
    add("--even-light", action="store_true", default=None, help="remove gradients and vignetting")
    add("--ignore", metavar="MASK", help="leave out what this picture marks")


def _writing_flags(add: Add, seeded: bool = True) -> None:
    add("-o", "--output", help=f"{PICTURE_HELP}; or a .glb, the tiled material on a wall")
    add("--depth")
    if seeded:
        add("--seed", default=0)
    add("--normals", choices=("gl", "dx"), help="green up or down; default: as the exemplar's")
    add("--for", choices=("gltf", "godot", "unity", "unreal"))
    add("--force")
