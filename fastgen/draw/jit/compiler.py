"""Whether kernels can be compiled here. Every caller asks `usable` and keeps a plain path."""

import os
from functools import cache


@cache
def usable() -> bool:
    if os.environ.get("FASTGEN_COMPILE") == "0" or forbidden():
        return False
    try:
        from fastgen.draw.jit import machine
    except ImportError:  # llvmlite is installed only where it has wheels
        return False
    return bool(machine.host().lanes)


def forbidden() -> bool:
    """Whether the system kills a process that runs new machine code, as under systemd's
    MemoryDenyWriteExecute."""
    try:
        from llvmlite.binding import check_jit_execution

        check_jit_execution()
    except (ImportError, OSError) as error:
        return isinstance(error, OSError)
    return False
