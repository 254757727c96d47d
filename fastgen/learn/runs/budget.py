"""A budget of time for a run."""

import re
import time
from dataclasses import dataclass, field
from typing import Self

from fastgen.errors import SettingsError

UNITS = {"h": 3600, "min": 60, "m": 60, "s": 1, "": 1}
PART = rf"(\d+(?:\.\d+)?) *({'|'.join(UNITS)}) *"
LONGEST = 30 * 24 * 3600


@dataclass(frozen=True)
class Budget:
    seconds: float
    start: float = field(default_factory=time.monotonic)

    @classmethod
    def parse(cls, given: float | str) -> Self:
        """From seconds, or text such as `90s`, `5m` or `1h30m`."""
        text = str(given).strip().lower()[:40]
        parts = re.findall(PART, text) if not re.sub(PART, "", text) else []
        bare = len(parts) > 1 and not all(unit for _, unit in parts)
        seconds = sum(float(number) * UNITS[unit] for number, unit in parts)
        if bare or not 0 < seconds <= LONGEST:
            raise SettingsError(
                f"time must be a duration of up to 30 days, such as 90s, 5m or 1h30m, not {text!r}"
            )
        return cls(seconds)

    @property
    def left(self) -> float:
        return self.seconds - (time.monotonic() - self.start)
