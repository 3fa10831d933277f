"""Flags that take one value, and are given more than once."""

import shlex
from argparse import Action, ArgumentError, ArgumentParser, Namespace
from typing import Any

from verirange.readers.robots.options import ONE_DIRECTION

GIVEN = "given"
"""The option that holds every value of each such flag."""


class LastWins(Action):
    """For a flag that poses the problem or the question, so that a note can tell what is lost."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, value: Any, flag: str | None = None
    ) -> None:
        vars(options).setdefault(GIVEN, {}).setdefault(flag, []).append(value)
        setattr(options, self.dest, value)


class OneDirection(Action):
    """A second direction reads as one more condition, so it must not replace the first."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, value: Any, flag: str | None = None
    ) -> None:
        if (first := getattr(options, self.dest)) is not None:
            raise ArgumentError(self, f"given twice, as {first!r} and {value!r}; {ONE_DIRECTION}")
        setattr(options, self.dest, value)


def dropped(options: Namespace) -> tuple[str, ...]:
    """A note for each flag that was given different values."""
    notes = []
    for flag, (*earlier, last) in vars(options).get(GIVEN, {}).items():
        if lost := [_typed(flag, x) for x in dict.fromkeys(earlier) if x != last]:
            notes.append(
                f"Dropped {' and '.join(lost)}: only the last counts, {_typed(flag, last)}."
            )
    return tuple(notes)


def _typed(flag: str, value: object) -> str:
    return f"{flag} {shlex.quote(str(value))}"
