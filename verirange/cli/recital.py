"""All that posed a problem beside its file, in lines for a summary."""

from argparse import Namespace
from collections.abc import Iterable

from verirange.model.labels import label
from verirange.model.problem import Problem

_DIRECTIONS = {"pointing": "has one direction", "cone": "stays within a cone"}
"""By the name of a robot's constraint."""


def as_posed(problem: Problem, options: Namespace) -> list[str]:
    """For the problem that these flags gave."""
    links = problem.linkage.links if problem.linkage else ()
    lines = [f"Tip: {label(links[-1])}. Base: {label(links[0])}."] if links else []
    return lines + of_flags(options)


def of_flags(options: Namespace) -> list[str]:
    cone = f", within a cone of {options.cone} (in degrees)" * (options.cone is not None)
    entries = {
        "Core": options.name,
        "Offset": options.offset and f"{options.offset}, in the tip's frame",
        "Direction": options.pointing and f"pointing {options.pointing}{cone}",
        "Limits": _listed(options.limit),
        "Where": _listed(options.where),
        "Worst case": options.worst_case and "any disturbances are taken as variables",
    }
    return [f"{title}: {' '.join(text.split())}." for title, text in entries.items() if text]


def as_stored(problem: Problem) -> list[str]:
    """What a certificate tells of a direction. Its statement has all else that it knows."""
    return [
        f"Direction: by its name, the constraint {name} says that an axis of the tip {meaning}."
        for name, meaning in _DIRECTIONS.items()
        if problem.linkage and name in problem.constraints
    ]


def _listed(texts: Iterable[str] | None) -> str:
    return "; ".join(texts or ())
