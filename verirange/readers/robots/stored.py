"""Earlier releases put _ for the letters beyond ASCII in some joints' names.

Certificates and constraints that use those names still fit their robots.
"""

import re
from collections import Counter

from attrs import evolve

from verirange.model.problem import Problem, Span

_WIDE = "\u3000"  # from here on, a letter may have given one _ or two, by the file's encoding


def named_as_stored(robot: Problem, stored: Problem) -> tuple[Span, ...]:
    """A problem's variables, each with the name in the certificate if that may be its old one."""
    if not robot.linkage or len(robot.variables) != len(stored.variables):
        return robot.variables
    taken = {span.name for span in robot.variables}

    def was(name: str, old: str) -> bool:
        return not name.isascii() and "_" in old and old not in taken

    pairs = zip(robot.variables, stored.variables, strict=True)
    return tuple(evolve(x, name=old.name) if was(x.name, old.name) else x for x, old in pairs)


def old_names(robot: Problem) -> dict[str, int]:
    """With the positions of their variables. Any that could have meant another is left out."""
    names = [span.name for span in robot.inputs]
    if not robot.linkage or max("".join(names)) >= _WIDE:
        return {}
    old = [re.sub(r"\W", "_", name, flags=re.ASCII) for name in names]
    counts = Counter(old)
    return {name: i for i, name in enumerate(old) if counts[name] == 1 and name != names[i]}
