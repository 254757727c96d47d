"""What a map is, by the names that ambientCG, Poly Haven, Substance, Quixel and glTF give it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from fastgen.images.maps import COLOUR, Convention

NORMAL, HEIGHT, OPACITY = "normal", "height", "opacity"
# In the order of a model's maps. Spelled without separators.
KINDS = {
    COLOUR: "color colour col basecolor basecolour albedo alb diffuse diff dif diffusecolor "
    "albedotransparency diffuseoriginal base basecol maintex clr",
    NORMAL: "normal normals nor norm nrm nrml nml nm",
    "arm": "arm",
    "orm": "orm occlusionroughnessmetallic",
    "ord": "ord ordp",
    "rma": "rma",
    "mra": "mra mrao",
    "metallic_roughness": "metallicroughness roughnessmetallic metalroughness metalrough",
    "metallic_smoothness": "metallicsmoothness metalnesssmoothness metallicgloss "
    "metallicglossiness metalsmoothness metalgloss",
    "mask_map": "maskmap",  # Unity's
    "roughness": "roughness rough rgh",
    HEIGHT: "height displacement displace disp depth ht hgt",
    OPACITY: "opacity alpha",
    "metallic": "metallic metalness metal",
    "ao": "ao ambientocclusion occlusion occ",
    "emission": "emission emissive emit emissivecolor emissioncolor",
    "gloss": "gloss glossiness smoothness",
    "specular": "specular spec specularlevel specularcolor reflection refl",
    "translucency": "translucency translucent transmission",
    "bump": "bump",
    "cavity": "cavity",
    "fuzz": "fuzz sheen sheencolor",
    # These end like a map above, and are not it.
    "subsurface_color": "subsurfacecolor scatteringcolor",
    "sheen_roughness": "sheenroughness",
    "clearcoat_roughness": "clearcoatroughness",
    "clearcoat_normal": "clearcoatnormal",
    "bent_normal": "bentnormal",
    "world_normal": "worldnormal worldspacenormal",
    "object_normal": "objectnormal",
    "normal_bump": "normalbump",
}
RED, GREEN, BLUE, ALPHA = range(4)
# Where each packed map holds what.
PACKED = {
    **{kind: {"ao": RED, "roughness": GREEN, "metallic": BLUE} for kind in ("arm", "orm")},
    "rma": {"roughness": RED, "metallic": GREEN, "ao": BLUE},
    "mra": {"metallic": RED, "roughness": GREEN, "ao": BLUE},
    "ord": {"ao": RED, "roughness": GREEN, HEIGHT: BLUE},
    "metallic_roughness": {"roughness": GREEN, "metallic": BLUE},
    "metallic_smoothness": {"metallic": RED, "gloss": ALPHA},
    "mask_map": {"metallic": RED, "ao": GREEN, "gloss": ALPHA},
}
# As in T_Brick_N. They count only in a file's name, after that of the material.
LETTERS = {
    **dict.fromkeys(("b", "bc", "d"), COLOUR),
    **{"n": NORMAL, "h": HEIGHT, "r": "roughness", "m": "metallic"},
}
CONVENTIONS: dict[str, Convention] = {"opengl": "gl", "ogl": "gl", "gl": "gl"}
CONVENTIONS |= {"directx": "dx", "dx": "dx"}

_KIND_OF = {word: kind for kind, words in KINDS.items() for word in words.split()}
_CONVENTION = "|".join(CONVENTIONS)
_NAME = re.compile(
    rf"((?!gloss)(?:{_CONVENTION}))?(maskmap|.+?)(?:map|texture)?({_CONVENTION})?(?:\d+k?)?"
)
# Sizes, depths, formats and variants, which may follow a map's kind.
_DETAIL = re.compile(r"\d+(k|px|bits?|x\d+)?|(lod|var)\d+|jpe?g|png|exr|tiff?|srgb|raw|linear")
# In rusty_metal_rough, metal belongs to the material.
_ONE_WORD_ONLY = ("metalrough", "metalroughness", "metalsmoothness", "metalgloss")
# What may follow a colour's or a normal's kind, as in rock_alb_ht, to say what its alpha holds.
_IN_ALPHA = (HEIGHT, "roughness", "gloss", "ao", "metallic", "specular")
MOST_ENDING_WORDS = 3


class Meaning(NamedTuple):
    """`material` holds the words before the kind."""

    kind: str
    convention: Convention | None = None
    material: tuple[str, ...] = ()


def words_of(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", name.lower()))


def split_at_capitals(name: str) -> str:
    return re.sub(r"(?<=[a-z\d])(?=[A-Z][A-Za-z])", "_", name)


def meaning(name: str, letters: bool = False) -> Meaning | None:
    """Of a map's name or a file's stem, by its last words and in any letter case."""
    for words in (list(words_of(name)), list(words_of(split_at_capitals(name)))):
        while words and _DETAIL.fullmatch(words[-1]):
            words.pop()
        for start in range(len(words)):
            found = _NAME.fullmatch("".join(words[start:]))
            if not found or (found[2] in _ONE_WORD_ONLY and start < len(words) - 1):
                continue
            kind = _KIND_OF.get(found[2]) or (LETTERS.get(found[2]) if letters and start else None)
            convention = CONVENTIONS.get(found[1] or found[3])
            if kind == NORMAL or (kind and not convention):
                return Meaning(kind or NORMAL, convention, tuple(words[:start]))
    return None


def meanings(stems: Mapping[str, str]) -> dict[str, Meaning | None]:
    """Of several files, by their stems. Together they show which last words say nothing of the
    map, as in Wall_COL_2K_METALNESS and Wall_NRM_2K_METALNESS."""
    found = {file: meaning(stem, letters=True) for file, stem in stems.items()}
    shortened: dict[tuple[str, ...], dict[str, Meaning]] = defaultdict(dict)  # by what is left out
    for file, stem in stems.items():
        for ending, one in _without_endings(stem):
            shortened[ending][file] = one
    for group in shortened.values():
        coloured = {one.material for one in group.values() if one.kind == COLOUR}
        if any(one.kind != COLOUR and one.material in coloured for one in group.values()):
            found |= group
    # An ending of its own counts only if the material has no plainer file of that kind.
    plain = {(one.material, one.kind) for one in found.values() if one}
    odd = {
        f: one for group in reversed(shortened.values()) for f, one in group.items() if not found[f]
    }
    odd |= {f: both[0] for f, stem in stems.items() if (both := _two_kinds(stem))}
    known = plain | {(one.material, one.kind) for one in odd.values()}
    for file, one in odd.items():
        fellows = any(material == one.material and kind != one.kind for material, kind in known)
        if (fellows or one.kind == COLOUR) and (one.material, one.kind) not in plain:
            found[file] = one
    return found


def kind_in_alpha(stem: str) -> str | None:
    return both[1] if (both := _two_kinds(stem)) else None


def _without_endings(stem: str) -> Iterator[tuple[tuple[str, ...], Meaning]]:
    """The shortest ending first."""
    for name in (stem, split_at_capitals(stem)):
        words = re.findall(r"[^\W_]+", name)
        for count in range(1, min(len(words), MOST_ENDING_WORDS + 1)):
            if found := meaning("_".join(words[:-count])):
                yield tuple(word.lower() for word in words[-count:]), found


def _two_kinds(stem: str) -> tuple[Meaning, str] | None:
    last = meaning(stem)
    if not last or last.kind not in _IN_ALPHA:
        return None
    first = next((one for _, one in _without_endings(stem) if one.kind in (COLOUR, NORMAL)), None)
    spelled = "".join(last.material).removeprefix("".join(first.material)) if first else ""
    both = first and spelled != "base" and kind_of(spelled) == first.kind
    return (first, last.kind) if first and both else None


def kind_of(name: str) -> str | None:
    return found.kind if (found := meaning(name)) else None


def renamed_for(name: str, convention: Convention) -> str:
    """A normal map's name, such as NormalGL, with the convention that it states changed."""
    found = meaning(name)
    if not found or found.convention in (None, convention):
        return name
    *_, last = re.finditer("(?i)open[_-]?gl|ogl|g[_-]?l|direct[_-]?x|d[_-]?x", name)
    word = convention if last[0].islower() else convention.upper()
    return name[: last.start()] + word + name[last.end() :]
