"""The `fastgen` command: parse, call the API, print."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence

from fastgen.cli.parser import parse
from fastgen.core.allocator import keep_freed_memory
from fastgen.core.interrupts import interrupt_on_signals
from fastgen.errors import FastgenError, reason


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def say(message: str) -> None:
    """One line on standard error, whatever a file name in it holds."""
    print("".join(c if c.isprintable() else repr(c)[1:-1] for c in message), file=sys.stderr)


def _collect_garbage_seldom() -> None:
    """Importing torch makes many objects that last, and Python would search them for cycles again
    and again, and once more at exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # the process is the command's own
        _collect_garbage_seldom()
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name may be in any code page
            sys.stdout.reconfigure(errors="backslashreplace")
        interrupt_on_signals()
    log, notices = logging.getLogger("fastgen"), _Notices()
    before = log.level, log.propagate
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        command, arguments = parse(sys.argv[1:] if argv is None else argv)
        from fastgen.cli import commands

        keep_freed_memory()
        commands.run(command, arguments)
        sys.stdout.flush()
    except FastgenError as error:
        say(f"fastgen: error: {error}")
        return 2
    except KeyboardInterrupt as interrupt:
        say(f"fastgen: {str(interrupt) or 'interrupted'}")
        return 128 + getattr(interrupt, "signal_number", signal.SIGINT)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:  # such as asking whether a forbidden path is a folder
        say(f"fastgen: error: cannot use {error.filename or 'a file'}: {reason(error)}")
        return 2
    finally:
        log.removeHandler(notices)
        log.level, log.propagate = before
    return 0
