"""The runtime's source files, joined into one script.

They are plain ES modules, so that tools can check them. Joined, they share one scope: their
top-level names must differ, and an import cannot rename.
"""

import json
import re
from graphlib import TopologicalSorter
from pathlib import Path

SOURCES = Path(__file__).parent.resolve()
SHADERS = SOURCES / "shaders"
# Not a file: it stands for the constants that `link` is given.
LINKED = SOURCES / "linked.js"

_IMPORT = re.compile(r'^import \{[^}]*\} from "([^"]+)";\n', re.MULTILINE)
_TYPE_IMPORT = re.compile(r"^/\*\* @import .*\n", re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)
_INCLUDE = re.compile(r'^#include "([^"]+)"\n', re.MULTILINE)


def link(entry: str, **constants: object) -> str:
    """One module with the exports of `entry`. It is safe inside an HTML script element."""
    first = SOURCES / entry
    texts, imports, pending = {}, {}, [first]
    while pending:
        if (path := pending.pop()) not in texts:
            texts[path] = path.read_text("utf-8")
            named = ((path.parent / name).resolve() for name in _IMPORT.findall(texts[path]))
            imports[path] = [one for one in named if one != LINKED]
            pending += imports[path]
    modules = (
        texts[path] if path == first else _EXPORT.sub("", texts[path])
        for path in TopologicalSorter(imports).static_order()
    )
    code = _TYPE_IMPORT.sub("", _IMPORT.sub("", "\n".join(modules)))
    values = {"SHADERS": shaders(), **constants}
    return "".join(f"const {name} = {_literal(value)};\n" for name, value in values.items()) + code


def shaders() -> dict[str, str]:
    """Each whole shader by its file's name, with its includes resolved."""
    paths = sorted(path for path in SHADERS.iterdir() if path.suffix in (".vert", ".frag"))
    return {path.name: _with_includes(path) for path in paths}


def _with_includes(path: Path) -> str:
    return _INCLUDE.sub(lambda found: _with_includes(SHADERS / found[1]), path.read_text("utf-8"))


def _literal(value: object) -> str:
    """No text in it can end a script element or begin a comment there."""
    return json.dumps(value, separators=(",", ":")).replace("<", r"\u003c")
