"""Commands to show to the user."""

import os
import shlex
import subprocess


def command_line(*words: str) -> str:
    """Quoted for pasting into this system's shell."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
