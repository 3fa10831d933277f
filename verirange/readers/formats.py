"""What kind of file a text is, and what to do with a kind that is not read."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from verirange.base.errors import InputError

XACRO = "this is a xacro file; expand it first, as in: xacro robot.urdf.xacro > robot.urdf"

_AS_URDF = "export the model as URDF, or give its kinematics to Problem.from_dh or Problem.trace"
_AS_TOML = (
    "write it as a problem file, with limits under [variables], formulas under [outputs] and "
    "conditions under [constraints]; `verirange examples disc` prints one"
)
_BY_TOP_TAG = {
    "mujoco": f"this is an MJCF file of MuJoCo, which is not read; {_AS_URDF}",
    "mujocoinclude": f"this is part of an MJCF file of MuJoCo, which is not read; {_AS_URDF}",
    "sdf": f"this is an SDF file of Gazebo, which is not read; {_AS_URDF}",
    "collada": f"this is a COLLADA file, which is not read; {_AS_URDF}",
    "html": "this is a web page; download the raw file that it shows",
}
_BY_LINES = {
    (r"\(\s*+(?:set-logic|set-info|declare-fun|declare-const|assert|check-sat)\b",): (
        f"this is an SMT-LIB file, which is not read; {_AS_TOML}"
    ),
    (r"(?:variables|function)\b(?![ \t]*+[=.])", r"(?:end|minimize|constraints)\b|[^\n;#]*+;"): (
        f"this is a Minibex file or one like it, such as GAMS, which is not read; {_AS_TOML}"
    ),
    (r"[(\[]\s*+FPCore\b",): "this is FPCore, which is read from a file whose name ends in .fpcore",
}
"""By patterns that each start some line."""

_TOP_TAG = re.compile(r"(?:\s++|<!--.*?-->|<[?!][^>]*+>)*+<([\w:.-]++)", re.DOTALL)


def is_markup(text: str) -> bool:
    """Whether it starts as XML does, and as no problem file can."""
    return text.lstrip().startswith("<")


def top_tag(text: str) -> str:
    """In lower case. It is found even if the XML is not valid."""
    return found[1].lower() if (found := _TOP_TAG.match(text)) else ""


@contextmanager
def naming_other_formats(text: str, source: str) -> Iterator[None]:
    """Where a reader refuses the text and it is in another format, that is the cause to give."""
    try:
        yield
    except InputError:
        if remedy := _remedy(text):
            raise InputError(f"{source}: {remedy}") from None
        raise


def _remedy(text: str) -> str | None:
    if is_markup(text):
        return _BY_TOP_TAG.get(top_tag(text))

    def starts_a_line(pattern: str) -> bool:
        return bool(re.search(rf"^[ \t]*+(?:{pattern})", text, re.MULTILINE | re.IGNORECASE))

    if starts_a_line(r"\[[ \t]*+(?:variables|outputs)[ \t]*+\]"):
        return None
    return next((x for lines, x in _BY_LINES.items() if all(map(starts_a_line, lines))), None)
