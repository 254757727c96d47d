"""The package's exceptions. Each message is one line that names the cause."""


class FastgenError(Exception):
    """Bad input, or work that could not be done. The command line prints it and exits with 2."""


class SettingsError(FastgenError, ValueError):
    """An argument, recipe or setting is unknown or out of range."""


class FileError(FastgenError):
    """A picture, model, checkpoint or weights file cannot be read or written."""


class DivergedError(FastgenError):
    """A loss term stopped being a finite number."""


def reason(error: BaseException) -> str:
    """Another library's exception, cut to fit inside a one-line message."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    lines = str(error).strip().splitlines()
    return lines[0][:200] if lines else type(error).__name__
