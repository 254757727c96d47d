"""What a map is, by the names that ambientCG, Poly Haven, Substance, Quixel and glTF give it."""

import re
from typing import NamedTuple

from fastgen.images.maps import COLOUR, Convention

NORMAL, HEIGHT, OPACITY, OTHER = "normal", "height", "opacity", "other"
# In the order in which they are kept when a material has too many. Spelled without separators.
KINDS = {
    COLOUR: "color colour col basecolor basecolour albedo alb diffuse diff dif diffusecolor "
    "albedotransparency",
    NORMAL: "normal normals nor norm nrm nrml nml nm",
    "arm": "arm",
    "orm": "orm occlusionroughnessmetallic",
    "ord": "ord ordp",
    "rma": "rma",
    "mra": "mra mrao",
    "metallic_roughness": "metallicroughness roughnessmetallic metalroughness metalrough",
    "metallic_smoothness": "metallicsmoothness",
    "roughness": "roughness rough rgh",
    HEIGHT: "height displacement displace disp depth",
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
    OTHER: "bentnormal worldnormal worldspacenormal objectnormal normalbump scatteringcolor "
    "subsurfacecolor clearcoatnormal clearcoatroughness sheenroughness",
}
# What each packed map holds. Heights are left out: a file of their own has more bits.
PACKED = {
    **dict.fromkeys(("arm", "orm", "rma", "mra"), ("ao", "roughness", "metallic")),
    "ord": ("ao", "roughness"),
    "metallic_roughness": ("metallic", "roughness"),
    "metallic_smoothness": ("metallic", "gloss"),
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
    rf"((?!gloss)(?:{_CONVENTION}))?(.+?)(?:map|texture)?({_CONVENTION})?(?:8|16|32|\d+k)?"
)
# Sizes, depths, formats and variants, which may follow a map's kind.
_DETAIL = re.compile(r"\d+(k|px|bits?|x\d+)?|(lod|var)\d+|jpe?g|png|exr|tiff?|srgb|raw|linear")
# In rusty_metal_rough, metal belongs to the material.
_ONE_WORD_ONLY = ("metalrough", "metalroughness")


class Meaning(NamedTuple):
    """`material` holds the words before the kind."""

    kind: str
    convention: Convention | None = None
    material: tuple[str, ...] = ()


def words_of(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", name.lower()))


def meaning(name: str, letters: bool = False) -> Meaning | None:
    """Of a map's name or a file's stem, by its last words and in any letter case."""
    split_at_capitals = re.sub(r"(?<=[a-z\d])(?=[A-Z][A-Za-z])", "_", name)
    for words in (list(words_of(name)), list(words_of(split_at_capitals))):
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
