"""YAML as people save and paste it."""

import json
import re
import unicodedata
from typing import Any

import yaml

from fastgen.errors import SettingsError, reason

# What YAML itself writes for a backslash, a line break or a letter beyond ASCII.
ESCAPE = r"\\(\\|x[0-9A-Fa-f]{2}|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|$)"
COMMENT = rb"(^|^\xef\xbb\xbf|[ \t])#[^\r\n]*"


def parse_yaml_file(content: bytes) -> Any:
    return parse_yaml(_with_plain_spaces(_decoded(content)))


def _decoded(content: bytes) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark: YAML marks them as JSON does. A
    comment may be in any code page, since nothing depends on reading it rightly."""
    encoding = json.detect_encoding(content)
    if encoding.startswith("utf-8"):
        lines = content.splitlines(keepends=True)
        content = b"".join(line if _is_utf8(line) else re.sub(COMMENT, b"", line) for line in lines)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        cause = "holds a no-break space, and " * (content[error.start] == 0xA0)
        raise SettingsError(
            f"line {line} {cause}is not UTF-8 or UTF-16; save the file as UTF-8"
        ) from None


def _is_utf8(line: bytes) -> bool:
    return line.decode(errors="ignore").encode() == line


def _with_plain_spaces(text: str) -> str:
    """Text pasted from a page may hold spaces that YAML takes for letters."""
    for number, line in enumerate(text.split("\n"), 1):
        for character in re.sub(r"""(^| )#.*|"[^"]*"|'[^']*'""", "", line):
            if not character.isascii() and unicodedata.category(character) in ("Zs", "Cf"):
                name = unicodedata.name(character).lower()
                raise SettingsError(
                    f"line {number} holds a {name} (U+{ord(character):04X}); retype it"
                )
    return text


class _Loader(yaml.SafeLoader):
    """Refuses what YAML would take in silence: a repeated key, or aliases that multiply."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.MarkedYAMLError(
                problem="aliases are not allowed", problem_mark=self.get_mark()
            )
        return super().compose_node(parent, index)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        mapping, seen = super().construct_mapping(node, deep), set()
        for key, _ in node.value:
            if key.value in seen:
                problem = f"{key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)
        return mapping


def parse_yaml(text: str) -> Any:
    for number, line in enumerate(text.split("\n"), 1):
        quoted = re.match(r"""[^#'"]*"([^"]*)["]""", line)
        if quoted and "\\" in re.sub(ESCAPE, "", quoted[1]):
            raise SettingsError(
                f"line {number}: in double quotes a backslash begins an escape; "
                "put a Windows path in single quotes, or write / for each backslash"
            )
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise SettingsError(f"{line}{error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise SettingsError(f"not valid YAML ({reason(error)})") from None
