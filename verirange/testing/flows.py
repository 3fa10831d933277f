"""Differential equations whose range is known exactly.

Each of some numbers follows an equation of its own, with a solution in closed form, and fills
[0, 1] at the time 1. The states are those numbers, each later one bent along the first. So their
rates depend on each other, and the outputs straighten them again.
"""

from typing import NamedTuple

from hypothesis import strategies as st

from verirange.testing.known import KnownRange, moved_cubes
from verirange.testing.strategies import Pair, output_count


class _Law(NamedTuple):
    """A rate in x, the time, and a variable or a control u. At the time 1, `end` fills [0, 1]."""

    rate: str
    start: Pair
    end: str = "{x}"
    table: str = ""
    limits: Pair = (0, 0)


_FREE_LAWS = (
    _Law("-{x}", (0, "exp(1)")),
    _Law("-{x}^2", (1, 3), "4*{x} - 2"),
    _Law("{x}^2", ("1/2", "2/3"), "{x} - 1"),
    _Law("2*t*({x} + 1)", ("exp(-1) - 1", "2*exp(-1) - 1")),
    _Law("sqrt({x})", ("1/4", "9/4"), "({x} - 1)/3"),
    _Law("exp(-{x})", (0, 1), "(exp({x}) - 2)/(exp(1) - 1)"),
    _Law("cos(t) - sin(1)", (0, 1)),
    _Law("-abs({x})", ("-exp(-1)/2", "exp(1)/2"), "{x} + 1/2"),
    _Law("min({x}, 1)", ("1/2", "2 - log(2)"), "{x} - 2 + log(2)"),
    _Law("{u}*{x}", (1, 1), "{x} - 1", "variables", (0, "log(2)")),
)
_CONTROLLED_LAWS = (
    _Law("{u}", (0, "1/2"), table="controls", limits=(0, "1/2")),
    _Law("{u} - {x}", (0, 0), table="controls", limits=(0, "1/(1 - exp(-1))")),
    _Law("{u}*(2*t - 1)", (0, 0), "{x} + 1/2", "controls", (-1, 1)),
    _Law("{u}*{x}", (1, 1), "4*{x} - 4", "controls", (0, "log(5/4)")),
)
_BENDS = {"0": "0", "{0}/2": "1/2", "{0}^2/8": "{0}/4", "sin({0})/4": "cos({0})/4"}
"""Each with its derivative."""


@st.composite
def known_flows(
    draw: st.DrawFn,
    *,
    outputs: int | None = None,
    controls: bool = False,
    constraints: bool = False,
) -> KnownRange:
    """Differential equations with a known range, of one or two outputs unless told how many.

    controls: whether one is a signal, or is held for a period.
    constraints: whether there is one at the horizon.
    """
    r = output_count(draw, outputs)
    laws = [
        draw(st.sampled_from(_CONTROLLED_LAWS if controls and not i else _FREE_LAWS))
        for i in range(r)
    ]
    tables: dict[str, dict[str, str | Pair]] = {
        x: {} for x in ("states", "variables", "controls", "rates", "let")
    }
    for i, law in enumerate(laws):
        # It grows with the time, so that the starts are still a box.
        bend, slope = (
            x.format("s0") for x in draw(st.sampled_from(list(_BENDS.items())[: 1 + 3 * bool(i)]))
        )
        names = {"x": f"(s{i} - t*({bend}))", "u": f"v{i}"}
        first = tables["rates"].get("s0", "0")
        tables["states"][f"s{i}"], tables["let"][f"t{i}"] = law.start, law.end.format(**names)
        tables["rates"][f"s{i}"] = f"{law.rate.format(**names)} + {bend} + t*({slope})*({first})"
        if law.table:
            tables[law.table][names["u"]] = law.limits
    head = "horizon = 1\n" + "period = 0.25\n" * (controls and draw(st.booleans()))
    return draw(moved_cubes(r, tables, cut_away=constraints, head=head))
