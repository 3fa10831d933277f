"""The parts of an input error: its place, the text that it quotes, and the nearest spelling."""

import reprlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice

from verirange.base.errors import InputError

_EXCERPT = 60
_CANDIDATES = 1_000
_LISTED = 20
_SOME = 8


@contextmanager
def at(place: str) -> Iterator[None]:
    """Puts the place before the message of an InputError raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def quoted(value: object) -> str:
    """A value as a message shows it: short, and with control characters escaped."""
    if isinstance(value, str):
        return repr(value[:_EXCERPT] + "…" * (len(value) > _EXCERPT))
    try:
        return reprlib.repr(value)
    except ValueError:  # Python does not print huge integers
        return f"a huge {type(value).__name__}"


def caret(line: str, position: int) -> str:
    """Two indented lines to end a message with: the text near a position, and a mark under it."""
    start, end = max(position - _EXCERPT, 0), position + _EXCERPT
    before = "…" * (start > 0) + line[start:position]
    excerpt = before + line[position:end] + "…" * (end < len(line))
    shown = "".join(c if c.isprintable() else " " for c in excerpt)
    return f"\n    {shown}\n    {' ' * len(before)}^"


def advice(word: str, choices: Iterable[str]) -> str:
    """What to write for an unknown word: the nearest choice or, with none near, the choices."""
    known = list(islice(choices, _CANDIDATES))
    by_folded = {choice.casefold(): choice for choice in reversed(known)}
    if near := get_close_matches(word[:_EXCERPT].casefold(), by_folded, n=1):
        return f"did you mean {by_folded[near[0]]!r}?"
    return "choose from " + ", ".join(known[:_LISTED]) + ", …" * (len(known) > _LISTED)


def some_of(phrases: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    more = len(phrases) - _SOME
    return ", ".join(phrases[:_SOME]) + f" and {more:,} more" * (more > 0)
