"""Turning Ctrl-C and SIGTERM into a request to stop, so that work in progress can be kept."""

import signal
import threading
from types import FrameType
from typing import Any, Self

# Windows never delivers SIGTERM, but has Ctrl-Break.
NAMES = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"
SIGNALS = [getattr(signal, name) for name in NAMES if hasattr(signal, name)]


class Interrupted(KeyboardInterrupt):
    """Work was stopped by `signal_number`. The message says what has been saved."""

    def __init__(self, message: str, signal_number: int) -> None:
        super().__init__(message)
        self.signal_number = signal_number


def interrupt_on_signals() -> None:
    """Left to themselves they end the process at once, and its unfinished files stay behind."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise Interrupted("interrupted", number)

    for number in SIGNALS:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, interrupt)


class StopRequest:
    """While entered, a signal sets `signal_number`. A second Ctrl-C interrupts at once."""

    def __init__(self) -> None:
        self.signal_number = 0
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        self.listen()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def listen(self) -> None:
        """Take the signals, also back from a library that has since taken them."""
        if threading.current_thread() is threading.main_thread():
            for number in SIGNALS:
                if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                    self._previous.setdefault(number, signal.signal(number, self._note))

    def _note(self, number: int, frame: FrameType | None) -> None:
        if self.signal_number == number == signal.SIGINT:
            raise KeyboardInterrupt
        self.signal_number = number
