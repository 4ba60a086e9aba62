"""Warnings that stand in the diagnostics for a while, and are logged without flooding."""

from collections.abc import Callable
from math import inf

REPEAT_AFTER = 5.0
"""Seconds before a kind of warning is logged again, and for which it stands."""


class Notices:
    def __init__(self, log: Callable[[str], None]) -> None:
        self._log = log
        self._standing: dict[str, tuple[float, str]] = {}
        self._logged: dict[str, float] = {}
        self.revision = 0
        """Grows whenever a warning is logged."""

    def warn(self, kind: str, text: str, now: float) -> None:
        self._standing[kind] = (now, text)
        if not 0.0 <= now - self._logged.get(kind, -inf) < REPEAT_AFTER:
            self._logged[kind] = now
            self.revision += 1
            self._log(text)

    def clear(self, kind: str) -> None:
        self._standing.pop(kind, None)

    def standing(self, now: float) -> list[str]:
        """Return the warnings that still stand, the newest first."""
        recent = sorted(self._standing.values(), reverse=True)
        return [text for time, text in recent if now - time < REPEAT_AFTER]
