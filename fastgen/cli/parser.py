"""The command line's grammar. It imports nothing heavy, so `--help` answers at once."""

import argparse
import re
from collections.abc import Sequence
from typing import NoReturn

from fastgen import __version__
from fastgen.core.files import bundled
from fastgen.errors import SettingsError

SETTINGS_HELP = (
    "Any setting of a recipe is a flag too, such as --loss.style.weight 2 or "
    "--generator.lattice off. `fastgen recipe` prints them all."
)
# argparse takes a value like -5,3 for a flag.
MAY_BE_NEGATIVE = ("--origin", "--size", "--corners")
EXEMPLAR_HELP = "a picture, or a material's zip or folder"
PICTURE_HELP = "a .png, .jpg, .webp, .tif, .exr, .tga or .dds file"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SettingsError(f"{message} (see {self.prog} --help)")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Dotted flags end up, as text, in `settings`."""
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
    arguments = _parser().parse_args(rest)
    if settings and "config" not in arguments:
        raise SettingsError(
            f"{arguments.command} has no option --{next(iter(settings))}; "
            "settings belong to `fastgen train`, and are fixed in the model"
        )
    arguments.settings = settings
    return arguments


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fastgen",
        description="Turn one picture of a texture into a generator of endless, seamless texture.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"fastgen {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary, add_arguments in (
        (
            "train",
            "train a generator on a picture, a material, or each picture of a folder",
            _train,
        ),
        ("prepare", "write the exemplar as train would see it, without training", _prepare),
        ("sample", "draw a picture from a model", _sample),
        ("tile", "make a photograph seamless, changing little but its edges", _tile),
        ("fill", "fill a photograph's holes, or extend it, with its own texture", _fill),
        ("paint", "lay textures where the colours of a guide say", _paint),
        ("optimize", "make one picture by optimising its pixels: slow, but no training", _optimize),
        ("evaluate", "score pictures against an exemplar", _evaluate),
        ("compare", "write an HTML page of models beside the iterative baseline", _compare),
        ("export", "write a model as a live page, an ES module or an ONNX file", _export),
        ("view", "explore models live in a browser", _view),
        ("info", "say what a model is and how it was trained", _info),
        ("recipe", "print the settings that a model reads, as YAML", _recipe),
    ):
        description = f"{summary[0].upper()}{summary[1:]}."
        add_arguments(
            commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
        )
    return parser


def _train(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("exemplar", metavar="EXEMPLAR", help="a picture, a material's zip, or a folder")
    add("-o", "--output", metavar="MODEL", help="default: NAME.safetensors; a folder for a folder")
    add(
        "--model",
        metavar="NAME",
        help="flow (default), ulyanov, johnson or sgan, which invent; or mosaic, which rearranges",
    )
    _recipe_flags(command)
    add("--time", metavar="90s|5m", help="choose the steps that fit this time")
    add("--seed", type=int, metavar="N", help="default: 0")
    _exemplar_flags(command)
    add("--trim", choices=("x", "y"), help="a mosaic continues a strip along this axis alone")
    add(
        "--run-dir",
        metavar="DIR",
        help="for checkpoint and TensorBoard; default: runs/NAME beside MODEL",
    )
    add("--resume", action="store_true", help="carry on from the run's checkpoint")
    add("--force", action="store_true", help="replace an existing model and run")
    _device_flag(command)
    add("--devices", type=int, default=1, metavar="N", help="GPUs, or CPU processes; default: 1")
    add("--precision", default="auto", help="auto (default), 32, bf16-mixed or 16-mixed")


def _prepare(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("exemplar", metavar="EXEMPLAR", help=EXEMPLAR_HELP)
    add("-o", "--output", metavar="IMAGE", required=True, help=PICTURE_HELP)
    add("--model", metavar="NAME", help="as for train")
    _exemplar_flags(command)
    _config_flag(command)
    _force_flag(command)


def _sample(command: argparse.ArgumentParser) -> None:
    _model_argument(command)
    _writing_flags(command)
    _size_flags(command)
    _tile_axis_flag(command)
    add = command.add_argument
    add("--count", type=int, metavar="N", help="write N files, numbered by their seeds")
    add("--origin", default="0,0", metavar="X,Y", help="the top left pixel's position on the plane")
    add("--mend", action="store_true", help="move a mosaic's seams off its stones; takes seconds")
    add("--joining", action="store_true", help="a mosaic's tiles, of which any two seeds meet")
    add("--positions", metavar="IMAGE", help="also write where a mosaic read each pixel")
    _device_flag(command, "cpu")


def _tile(command: argparse.ArgumentParser) -> None:
    command.add_argument("photograph", metavar="PHOTO", help=EXEMPLAR_HELP)
    _writing_flags(command)
    _tile_axis_flag(command)
    _exemplar_flags(command)


def _fill(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("photograph", metavar="PHOTO", help=EXEMPLAR_HELP)
    _writing_flags(command)
    add("--mask", metavar="MASK", help="replace what this picture marks; default: what is erased")
    add("--size", metavar="N|WxH", help="extend the photograph on all sides to this size")
    add("--from", dest="source", metavar="MOSAIC", help="take the new parts from this instead")
    _material_flags(command)


def _paint(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("guide", metavar="GUIDE", help="a picture in a few plain colours")
    _writing_flags(command)
    sources = "a photograph, a material's zip or folder, or a mosaic"
    add("--use", action="append", default=[], metavar="COLOUR=SOURCE", help=f"lay {sources} there")
    add(
        "--from",
        dest="source",
        metavar="SOURCE",
        help="give each colour the parts that are like it",
    )
    add("--labels", metavar="IMAGE", help="the parts of --from, marked in the guide's colours")
    add("--map", action="append", default=[], metavar="NAME=FILE", help="a further map of --from")
    add("--size", metavar="N|WxH", help="default: that of the guide")


def _optimize(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("exemplar", metavar="EXEMPLAR")
    _picture_flags(command)
    _size_flags(command)
    _resolution_flag(command)
    _recipe_flags(command)
    add("--seed", type=int, metavar="N", help="default: 0")
    add("--content", metavar="IMAGE", help="take this picture's layout: style transfer")
    add(
        "--run-dir",
        metavar="DIR",
        help="for TensorBoard; default: a new folder in runs/ beside IMAGE",
    )
    _device_flag(command)


def _evaluate(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("exemplar", metavar="EXEMPLAR")
    add("images", metavar="IMAGE", nargs="+")
    add("--json", action="store_true", help="print a list, one object for each image")
    add(
        "--exemplar-size",
        type=int,
        metavar="N",
        help="first reduce the exemplar to this shorter side",
    )
    add("--realism", action="store_true", help="add far and near, by DINOv2; needs that extra")
    add("--realism-weights", metavar="FOLDER", help="DINOv2-small; default: from Hugging Face")
    _resolution_flag(command)


def _compare(command: argparse.ArgumentParser) -> None:
    command.add_argument("exemplar", metavar="EXEMPLAR")
    command.add_argument("models", metavar="MODEL", nargs="*", default=[])
    command.add_argument("-o", "--output", metavar="REPORT.html", required=True)
    _resolution_flag(command)
    _recipe_flags(command, "the baseline's ")


def _export(command: argparse.ArgumentParser) -> None:
    _model_argument(command)
    add = command.add_argument
    add("-o", "--output", metavar="FILE", required=True, help="a .html, .mjs or .onnx file")
    add(
        "--for",
        dest="engine",
        metavar="ENGINE",
        help="a folder for godot, unity, unreal, blender or three",
    )
    add("--portable", action="store_true", help="ONNX for engines: 32-bit types, and it tiles")
    _force_flag(command)


def _view(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("models", metavar="MODEL", nargs="+", help=_names("checkpoints", ".safetensors"))
    add("-o", "--output", metavar="PAGE.html", help="keep the page; default: a temporary file")
    add("--photograph", metavar="IMAGE", help="show this picture beside the models")
    add("--no-open", action="store_true", help="only write the page")


def _info(command: argparse.ArgumentParser) -> None:
    _model_argument(command)
    command.add_argument("--json", action="store_true", help="print all of it, with the recipe")


def _recipe(command: argparse.ArgumentParser) -> None:
    command.add_argument("config", metavar="NAME|FILE", nargs="?", help=_names("configs", ".yaml"))
    command.add_argument("--model", metavar="NAME", help="as for train; or optimize")


def _names(folder: str, suffix: str) -> str:
    return f"a {suffix} file, or one of: {', '.join(bundled(folder, suffix))}"


def _model_argument(command: argparse.ArgumentParser) -> None:
    command.add_argument("model", metavar="MODEL", help=_names("checkpoints", ".safetensors"))


def _material_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--map", action="append", default=[], metavar="NAME=FILE", help="a material's further map")
    add("--material", action="store_true", help="the folder holds the maps of one material")


def _exemplar_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    _material_flags(command)
    _resolution_flag(command)
    add(
        "--corners",
        metavar="X,Y,X,Y,X,Y,X,Y",
        help="straighten this part; from its top left, clockwise",
    )
    add("--even-light", action="store_true", default=None, help="remove gradients and vignetting")
    add("--ignore", metavar="MASK", help="leave out what this picture marks")


def _resolution_flag(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--resolution", metavar="full|N", help="the exemplar's own pixels, or its shorter side"
    )


def _config_flag(command: argparse.ArgumentParser, whose: str = "") -> None:
    command.epilog = SETTINGS_HELP
    command.add_argument(
        "--config", metavar="NAME|FILE", help=f"{whose}recipe: {_names('configs', '.yaml')}"
    )


def _recipe_flags(command: argparse.ArgumentParser, whose: str = "") -> None:
    _config_flag(command, whose)
    command.add_argument(
        "--steps", type=int, metavar="N", help=f"{whose}length; default: the recipe's"
    )


def _picture_flags(command: argparse.ArgumentParser, kinds: str = PICTURE_HELP) -> None:
    add = command.add_argument
    add("-o", "--output", metavar="IMAGE", required=True, help=kinds)
    add("--depth", type=int, choices=(8, 16), help="bits a channel; default: the exemplar's")


def _writing_flags(command: argparse.ArgumentParser) -> None:
    _picture_flags(command, f"{PICTURE_HELP}; or a .glb, the tiled material on a wall")
    add = command.add_argument
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--normals", choices=("gl", "dx"), help="green up or down; default: as the exemplar's")
    add(
        "--for",
        dest="engine",
        choices=("gltf", "godot", "unity", "unreal"),
        help="name and pack the maps as this engine asks",
    )
    _force_flag(command)


def _force_flag(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--force", action="store_true", help="also replace files that are not as fastgen left them"
    )


def _size_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--size", metavar="N|WxH", help="default: that of the photograph")
    add("--tile", action="store_true", help="make opposite edges meet")


def _tile_axis_flag(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--tile-axis", choices=("x", "y"), help="tile one way only; x joins left and right"
    )


def _device_flag(command: argparse.ArgumentParser, default: str = "auto") -> None:
    command.add_argument(
        "--device", default=default, help=f"auto, cpu, cuda[:N] or mps; default: {default}"
    )
