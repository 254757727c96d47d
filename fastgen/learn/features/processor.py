"""What kind of CPU this is. An answer that cannot be had is no."""

import platform
from contextlib import suppress
from functools import cache
from pathlib import Path

import torch


@cache
def _words() -> set[str]:
    """Its maker and its features. Older releases of torch do not tell; Linux does."""
    if capabilities := getattr(torch.cpu, "get_capabilities", None):
        facts = capabilities()
        return {name for name in facts if facts[name] is True} | {
            *facts.get("cpu_name", "").split()
        }
    with suppress(OSError):
        return set(Path("/proc/cpuinfo").read_text().split())
    return set(platform.processor().split())


def has(feature: str) -> bool:
    return feature in _words()


def is_amd() -> bool:
    return has("AMD") or has("AuthenticAMD")
