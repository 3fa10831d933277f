"""Chains of steps whose range is known exactly.

The state is the unit cube, with its later axes bent along the first. Each step maps one side of the
cube onto itself with the help of new variables, and then bends the cube anew. The last step leaves
it straight, to be cut and moved as any known range is.
"""

from typing import NamedTuple

from hypothesis import strategies as st

from verirange.base.errors import InputError
from verirange.testing.known import KnownRange, Tables, moved_cubes
from verirange.testing.strategies import Pair, output_count


class _Move(NamedTuple):
    """A formula in t, from 0 to 1, and in new variables. Its range is [0, 1]."""

    formula: str
    limits: tuple[Pair, ...]
    constraint: str = ""


_FREE_MOVES = (
    _Move("({t} + {0})/2", ((0, 1),)),
    _Move("{t}*{0}", ((0.5, 1),)),
    _Move("({t} + {0}*{1})/2", ((0, 2), (0.25, 0.5))),
    _Move("4*{0}*{t}*(1 - {t})", ((0.75, 1),)),
    _Move("abs({t} - {0})", ((0, 0.25),)),
    _Move("min(max({t} + {0}, 0), 1)", ((-0.25, 0.25),)),
    _Move("2/(1 + {t}*{0}) - 1", ((0.5, 1),)),
    _Move("sqrt(1 + 3*{t}*{0}) - 1", ((0.5, 1),)),
    _Move("(4*{t} + 1 + sin({0}))/6", (("-2*pi", "2*pi"),)),
    _Move("({t} + 999*{0})/1000", ((0, 1),)),
)
_CONSTRAINED_MOVES = (
    _Move("{t} + {0}", ((0, 0.5),), "{t} + {0} <= 1"),
    _Move("({t} + {0})/2", ((0, 2),), "{0}^2 <= 1"),
    _Move("4*{t}*{0}/3", ((0.5, 1),), "{t} <= 0.75"),
)
_STRAIGHT = "0"
_BENDS = (_STRAIGHT, "{0}", "-{0}/2", "{0}^2/2", "sin(2*{0})/2", "abs({0} - 0.5)")


@st.composite
def known_chains(
    draw: st.DrawFn, *, outputs: int | None = None, steps: int = 3, constraints: bool = False
) -> KnownRange:
    """Problems with a known range, in which each step reads the last state and new variables.

    The state has as many numbers as there are outputs: one or two, unless told how many.
    constraints: whether the last state has one, as some other states and variables may then.
    """
    if steps < 1:
        raise InputError(f"a chain needs at least one step, not {steps}")
    r = output_count(draw, outputs)
    moves = st.sampled_from(_FREE_MOVES + _CONSTRAINED_MOVES if constraints else _FREE_MOVES)
    state, bends = [f"x{i}" for i in range(r)], [_STRAIGHT] * r
    variables: dict[str, Pair] = dict.fromkeys(state, (0, 1))
    let, tests = dict[str, str](), dict[str, str]()
    for k in range(1, steps + 1):
        move, axis = draw(moves), draw(st.integers(0, r - 1))
        inputs = {f"v{k}_{j}": pair for j, pair in enumerate(move.limits)}
        variables |= inputs
        side = f"({state[axis]} - ({bends[axis]}))"
        if move.constraint:
            tests[f"c{k}"] = move.constraint.format(*inputs, t=side)
        state[axis], bends[axis] = f"({move.formula.format(*inputs, t=side)})", _STRAIGHT

        names = [f"s{k}_{i}" if k < steps else f"t{i}" for i in range(r)]
        shapes = st.sampled_from(_BENDS if k < steps else [_STRAIGHT])
        new_bends = [_STRAIGHT, *(draw(shapes).format(names[0]) for _ in names[1:])]
        for name, value, new, old in zip(names, state, new_bends, bends, strict=True):
            let[name] = f"{value} + ({new}) - ({old})"
        state, bends = names, new_bends
    tables: Tables = {"variables": variables, "let": let, "constraints": tests}
    return draw(moved_cubes(r, tables, cut_away=constraints))
