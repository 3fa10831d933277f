"""What a URDF has that is not read, though its author probably meant it to be.

Programs add elements and attributes of their own, so only a near miss is reported.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from difflib import get_close_matches
from functools import lru_cache

from verirange.base.messages import quoted
from verirange.readers.robots.markup import Element

_OF_ROBOT = ("joint", "link")
_OF_JOINT = ("name", "type")
_PARTS: Mapping[str, tuple[str, ...]] = {
    "parent": ("link",),
    "child": ("link",),
    "origin": ("xyz", "rpy"),
    "axis": ("xyz",),
    "limit": ("lower", "upper"),
    "mimic": ("joint", "multiplier", "offset"),
}
"""The elements of a joint that are read, each with its attributes."""

_SYNONYMS = {
    word: meant
    for meant, words in {
        "origin": "pose transform",
        "limit": "range",
        "xyz": "pos position translation x y z",
        "rpy": "euler rot rotation orientation quat quaternion wxyz xyzw roll pitch yaw r p",
        "lower": "lo min minimum",
        "upper": "hi high up max maximum",
        "multiplier": "mult factor ratio scale",
    }.items()
    for word in words.split()
}
_LIKENESS = 0.66  # of difflib: one wrong letter in three
_LONGEST = 24  # letters: a longer word is like none of these
_REMEMBERED = 256


def slips_among(robot: Element) -> Iterator[str]:
    """In the tags of the robot's links and joints."""
    for element in robot.children:
        if meant := _meant(element.tag, _OF_ROBOT, extended=False):
            yield _unread(element, f"the element {quoted(element.tag)}", f"<{meant}>")


def slips_in(joint: Element) -> Iterator[str]:
    yield from _in_attributes(joint, _OF_JOINT)
    for key in joint.attributes:
        if home := next((x for x in ("origin", "axis", "limit") if key in (x, *_PARTS[x])), None):
            yield _unread(joint, f"the attribute {key!r} of <joint>", f"an element <{home}>")
    tags = [part.tag for part in joint.children]
    for tag, meant in _near_misses(tags, tuple(_PARTS)):
        yield _unread(joint.children[tags.index(tag)], f"the element {quoted(tag)}", f"<{meant}>")
    for part in (part for part in joint.children if part.tag in _PARTS):
        yield from _in_attributes(part, _PARTS[part.tag])
        if part.texts or any(":" not in inner.tag for inner in part.children):
            example = f'<{part.tag} {_PARTS[part.tag][0]}="…"/>'
            yield _unread(part, f"what stands inside <{part.tag}>", example)


def _in_attributes(element: Element, read: tuple[str, ...]) -> Iterator[str]:
    for key, meant in _near_misses(element.attributes, read):
        yield _unread(element, f"the attribute {quoted(key)} of <{element.tag}>", repr(meant))


def _near_misses(words: Collection[str], read: tuple[str, ...]) -> Iterable[tuple[str, str]]:
    """Beside the word that it is like, one counts only if it differs in capitals alone."""
    present = dict.fromkeys(words)
    pairs = ((word, _meant(word, read)) for word in present)
    return ((word, x) for word, x in pairs if x and (x not in present or word.casefold() == x))


@lru_cache(_REMEMBERED)
def _meant(word: str, read: tuple[str, ...], *, extended: bool = True) -> str | None:
    """Which of those a word is a near miss of. With `extended`, rpy_deg is one of rpy."""
    if word in read or ":" in word or len(word) > _LONGEST:
        return None
    folded = word.casefold()
    stem, _, ending = folded.partition("_")
    if ending:
        return stem if extended and stem in read and stem != "joint" else None
    if _SYNONYMS.get(folded) in read:
        return _SYNONYMS[folded]
    if not (alike := [known for known in read if len(set(known).intersection(folded)) > 1]):
        return None  # which spares a large file the slow comparison
    shuffled = [known for known in alike if sorted(known) == sorted(folded)]
    return next(iter(shuffled or get_close_matches(folded, alike, 1, _LIKENESS)), None)


def _unread(element: Element, what: str, meant: str) -> str:
    return f"line {element.line}: {what} is not read; did you mean {meant}?"
