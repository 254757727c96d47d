"""Finding a material's maps among the files of a folder or an archive."""

import logging
import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from fastgen.errors import FileError, SettingsError, reason
from fastgen.images import names
from fastgen.images.archive import MAX_FILES, Member, is_archive, members
from fastgen.images.maps import COLOUR
from fastgen.images.read import SUFFIXES, ImageSource, describe, entries_of, pictures_in

PREVIEW_WORDS = {"preview", "previews", "thumb", "thumbs", "thumbnail", "thumbnails", "renders"}
# Of one map in several formats, the first of these is taken: the likeliest to have lost nothing.
BEST_FORMATS = (".png", ".tif", ".tiff", ".tga", ".exr")

Files = Mapping[str, Path | Member]

log = logging.getLogger("fastgen")


@dataclass(frozen=True)
class Material:
    """`maps` begins with the colour. `verdicts` says what became of each file."""

    name: str
    maps: dict[str, ImageSource]
    verdicts: dict[str, str]

    def report(self) -> None:
        width = max(map(len, self.verdicts))
        for file, verdict in self.verdicts.items():
            log.info("%-*s  %s", width, file, verdict)


def find_material(path: Path, given: Mapping[str, ImageSource]) -> Material:
    """`given` maps are taken as they are, in place of any of their kind. They may name files
    of the material, and may include the colour."""
    files = _files_in(path)
    given = {name: _own_file(source, files) for name, source in given.items()}
    maps = {COLOUR if name.lower() in (COLOUR, "color") else name: s for name, s in given.items()}
    taken = {file: name for name, one in maps.items() for file in files if files[file] is one}
    meanings, passed = _meanings(files)
    candidates: dict[str, list[str]] = defaultdict(list)
    for file, meaning in meanings.items():
        if file not in taken:
            candidates[meaning.kind].append(file)
    if COLOUR not in maps and not candidates[COLOUR]:
        raise FileError(f"no file in {path} is named like a colour map; {_how_to_choose(COLOUR)}")
    for kind in names.KINDS:
        kinds = {COLOUR if name == COLOUR else names.kind_of(name) for name in maps}
        excuse = _why_not(kind, kinds)
        if candidates[kind] and not excuse:
            colour = next((meanings.get(f) for f, name in taken.items() if name == COLOUR), None)
            if chosen := _choose(kind, candidates[kind], meanings, colour):
                maps[kind], taken[chosen] = files[chosen], kind
            excuse = f"{_base(chosen)} is taken" if chosen else "of another material"
        passed |= dict.fromkeys(candidates[kind], excuse or "")
    verdicts = dict(taken)
    verdicts |= {describe(s): name for name, s in maps.items() if name not in taken.values()}
    verdicts |= {file: f"passed over: {why}" for file, why in passed.items() if file not in taken}
    return Material(material_name(path), {COLOUR: maps[COLOUR], **maps}, verdicts)


def exemplars_in(source: Path, material: bool, one_output: bool) -> list[Path]:
    """The materials in a folder, or else its pictures. Empty if `source` is one exemplar."""
    if not source.is_dir() or (material and one_output):
        return []
    return _materials_in(source, material) or ([] if material else pictures_in(source))


def _materials_in(folder: Path, wanted: bool) -> list[Path]:
    """The folders and archives in it, if it is a collection of materials. Pictures beside them
    come first, unless materials are `wanted` and those are not one's maps."""
    entries = [one for one in entries_of(folder) if one.name != "runs" and not _is_litter(one.name)]
    pictures = [one for one in entries if one.suffix.lower()[1:] in SUFFIXES]
    if pictures and (not wanted or looks_like_material(pictures)):
        return []
    found = [one for one in entries if is_archive(one) or (one.is_dir() and _has_colour(one))]
    return found if len(found) > wanted else []


def _has_colour(folder: Path) -> bool:
    return any(one.kind == COLOUR for one in _meanings(_files_in(folder))[0].values())


def material_name(path: Path) -> str:
    return path.resolve().name if path.is_dir() else path.stem


def looks_like_material(pictures: list[Path]) -> bool:
    """Whether some colour map among them has another map of the same material beside it."""
    meanings = _meanings({path.name: path for path in pictures})[0].values()
    coloured = {one.material for one in meanings if one.kind == COLOUR}
    return any(one.kind != COLOUR and one.material in coloured for one in meanings)


def _files_in(path: Path) -> Files:
    """By their paths within, without hidden files and what macOS adds to an archive."""
    files: dict[str, Path | Member] = {}
    if not path.is_dir():
        files = {member.name.replace("\\", "/"): member for member in members(path)}
    else:
        for folder, folders, file_names in os.walk(path, onerror=_refuse_folder):
            # A run's folder holds the prepared copies of the maps.
            folders[:] = [name for name in folders if name != "runs" and not _is_litter(name)]
            found = (Path(folder, name) for name in file_names)
            files |= {file.relative_to(path).as_posix(): file for file in found}
            if len(files) > MAX_FILES:
                raise FileError(f"{path} is over the limit of {MAX_FILES:,} files for a material")
    return {n: files[n] for n in sorted(files) if not any(map(_is_litter, n.split("/")))}


def _refuse_folder(error: OSError) -> None:
    raise FileError(f"cannot read folder {error.filename}: {reason(error)}")


def _is_litter(name: str) -> bool:
    return (name.startswith(".") and name not in (".", "..")) or name == "__MACOSX"


def _base(file: str) -> str:
    return PurePosixPath(file).name


def _own_file(source: ImageSource, files: Files) -> ImageSource:
    """The material's file that `source` names, by any path; else `source` itself."""
    if not isinstance(source, str | os.PathLike):
        return source
    path = Path(source)
    if path.as_posix() in files:
        return files[path.as_posix()]
    if path.exists():
        same = (f for f in files.values() if isinstance(f, Path) and f.resolve() == path.resolve())
        return next(same, source)
    named = [file for name, file in files.items() if _base(name) == str(path)]
    return named[0] if len(named) == 1 else source


def _meanings(files: Files) -> tuple[dict[str, names.Meaning], dict[str, str]]:
    """What each map's name means, and why each other file is no map."""
    passed, stems = {}, {}
    for file in files:
        path = PurePosixPath(file)
        marks = {*names.words_of(path.stem)[-2:], *(part.lower() for part in path.parent.parts)}
        if path.suffix.lower()[1:] not in SUFFIXES:
            passed[file] = "not a picture"
        elif marks & PREVIEW_WORDS:
            passed[file] = "a preview"
        else:
            stems[file] = path.stem
    found = names.meanings(stems)
    materials = {meaning.material for meaning in found.values() if meaning}
    # Such as rusty_metal.png beside rusty_metal_normal.png: a preview, or else the colour.
    bare = {
        file: words
        for file, stem in stems.items()
        if (words := names.words_of(stem)) and any(m[: len(words)] == words for m in materials)
    }
    meanings = {file: one for file, one in found.items() if one and file not in bare}
    if not any(one.kind == COLOUR for one in meanings.values()):
        if len(stems) == 1:
            meanings = {file: names.Meaning(COLOUR) for file in stems if not found[file]}
        meanings |= {f: names.Meaning(COLOUR, None, w) for f, w in bare.items() if w in materials}
    for file in stems:
        if file not in meanings:
            passed[file] = "a preview" if file in bare else "not named like a map"
    return meanings, passed


def _why_not(kind: str, taken: set[str | None]) -> str | None:
    if kind in taken:
        return f"another {kind} map is given"
    own = {*names.PACKED.get(kind, [kind])} - {names.HEIGHT}  # a file of heights has more bits
    for packed, held in names.PACKED.items():
        if packed in taken and own and own <= held.keys():
            return f"the {packed} map holds it"
    if kind == "gloss" and "roughness" in taken:
        return "the roughness says the same"
    return None


def _choose(
    kind: str, files: list[str], meanings: Mapping[str, names.Meaning], colour: names.Meaning | None
) -> str | None:
    """One of the `files` of a kind; None if all are of other materials."""
    if colour:
        others = {one.material for one in meanings.values() if one.kind == COLOUR}
        own = [file for file in files if meanings[file].material == colour.material]
        files = own or [
            file
            for file in files
            if meanings[file].material not in others and _related(meanings[file], colour)
        ]
    for convention in ("gl", "dx"):
        files = [file for file in files if meanings[file].convention == convention] or files
    if len({PurePosixPath(file).with_suffix("") for file in files}) > 1:
        listed = ", ".join(files[:4]) + ", ..." * (len(files) > 4)
        raise SettingsError(f"the {kind} map could be any of {listed}; {_how_to_choose(kind)}")
    floats = [file for file in files if kind == names.HEIGHT and file.lower().endswith(".exr")]
    return min(floats or files, key=_format_rank, default=None)  # only floats keep a range


def _related(one: names.Meaning, other: names.Meaning) -> bool:
    """Whether two names may be of one material: they share a word for it, or one has none."""
    return not (one.material and other.material) or bool({*one.material} & {*other.material})


def _format_rank(file: str) -> int:
    suffix = PurePosixPath(file).suffix.lower()
    return BEST_FORMATS.index(suffix) if suffix in BEST_FORMATS else len(BEST_FORMATS)


def _how_to_choose(kind: str) -> str:
    return f"choose with --map {kind}=FILE"
