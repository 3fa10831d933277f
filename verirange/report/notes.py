"""Plain remarks on a result: what was done for the user, and why a search stopped short."""

from collections.abc import Sequence

from verirange.kernel.check import Theorem

_STOPS = {
    "time-limit": "The time limit came first. What is reported is proved.",
    "memory": "The memory budget came first. What is reported is proved.",
    "interrupted": "Interrupted. What is reported was proved before that.",
    "unbounded": "No finite bound was found: f seems to be unbounded, as it is near a pole. "
    "Limit the variables, or ask for a window.",
    "resolution": "The search stalled: the boxes that are left are too small to split. "
    "What is reported is proved.",
}

_UNDECIDED = {
    "time-limit": "The time limit came first.",
    "memory": "The memory budget came first.",
    "interrupted": "Interrupted.",
    "resolution": "The boxes that are left are too small to split.",
}


def on_theorem(theorem: Theorem, stopped: str | None) -> tuple[str, ...]:
    partial = "f may be undefined on part of the box. The range is taken over where it is defined."
    return (*[partial] * theorem.partial, *[_STOPS.get(stopped or "", "")] * (stopped in _STOPS))


def on_undecided(stopped: str) -> tuple[str, ...]:
    return (
        f"{_UNDECIDED[stopped]} The target may only touch the edge of the range, which can stay "
        "undecided however long the search runs. Try a target that is a little larger or smaller.",
    )


def on_projection(every: Sequence[str], chosen: Sequence[str]) -> str:
    return (
        f"The outputs {', '.join(every)} have rank {len(chosen)} wherever that was tried, "
        "so their range seems to have no volume. "
        f"This is its projection on {', '.join(chosen)}. "
        "Name other outputs for another projection."
    )


def on_no_volume(names: Sequence[str], independent: Sequence[str], *, advise: bool) -> str:
    advice = f" Ask for fewer outputs, such as {', '.join(independent)}." * (
        advise and bool(independent)
    )
    return (
        f"The range of {', '.join(names)} seems to have no volume: the Jacobian has rank "
        f"{len(independent)} wherever it was tried. So the inner set is empty; the outer set is "
        f"valid.{advice}"
    )
