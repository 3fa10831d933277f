"""What a robot's problem is said to be about, in sentences. Only its names come from outside."""

from collections.abc import Sequence

from verirange.model.labels import label
from verirange.model.wording import Linkage

NO_COLLISIONS = (
    "Collisions are not modelled: a point counts as reached even if the robot would hit itself "
    "or its surroundings."
)
_LISTED = 100


def linkage_lines(linkage: Linkage) -> list[str]:
    base, tip = _listed(linkage.links[:1]), _listed(linkage.links[-1:])
    point = "a point fixed to" if linkage.offset else "the origin of"
    lines = [
        f"The outputs place {point} a robot's link {tip}, in the frame of its link {base}.",
        f"The links, from base to tip, are {_listed(linkage.links)}.",
        f"The joints between them are {_listed(linkage.joints)}.",
    ]
    if linkage.endless:
        lines.append(f"One turn stands for all turns of {_listed(linkage.endless)}.")
    return lines


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" * (len(names) > _LISTED)
    return ", ".join(map(label, names[:_LISTED])) + more
