"""A problem: a function, the box that its inputs range over, and the names of both."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from os import PathLike

from attrs import evolve, frozen

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.model.graph import Graph
from verirange.model.labels import label


@frozen
class Span:
    """A name and the closed interval it lies in. An end is a constant graph, or None: infinity."""

    name: str
    lo: Graph | None
    hi: Graph | None


@frozen(repr=False)
class Problem:
    """A function f(x, w) on a box, with its constraints.

    Its range is the set of y such that, for every w within `disturbances`, some x within
    `variables` has every output and constraint defined, meets the constraints, and has f(x, w) = y.
    """

    variables: tuple[Span, ...]
    disturbances: tuple[Span, ...]
    outputs: tuple[str, ...]
    constraints: tuple[str, ...]
    """One name per inequality; the links of a chained one share theirs."""
    graph: Graph
    """Reads the variables, then the disturbances. Its roots are the outputs, then a g per g ≤ 0."""

    @property
    def inputs(self) -> tuple[Span, ...]:
        return self.variables + self.disturbances

    def worst_case(self) -> Problem:
        """The problem with its disturbances as variables. Its range is all that can happen."""
        return evolve(self, variables=self.inputs, disturbances=())

    def __repr__(self) -> str:
        parts = [f"{_listed([span.name for span in self.variables])} → {_listed(self.outputs)}"]
        if self.constraints:
            parts.append(f"subject to {_listed(list(dict.fromkeys(self.constraints)))}")
        if self.disturbances:
            parts.append(f"for every {_listed([span.name for span in self.disturbances])}")
        return f"<Problem: {'; '.join(parts)}>"

    @staticmethod
    def load(path: str | PathLike[str]) -> Problem:
        """The problem in a TOML file."""
        from verirange.model.problem_file import read_problem
        from verirange.model.text import read_text

        return read_problem(read_text(path), str(path))

    @staticmethod
    def parse(text: str, source: str = "<text>") -> Problem:
        """The problem in the text of a TOML file. Errors call that file `source`."""
        from verirange.model.problem_file import read_problem
        from verirange.model.text import decode

        return read_problem(decode(text.encode(errors="surrogatepass"), source), source)

    @staticmethod
    def example(name: str) -> Problem:
        """A built-in problem; the command `verirange examples` lists them."""
        from verirange.examples import example_text

        return Problem.parse(example_text(name), name)

    @staticmethod
    def trace(
        f: Callable[..., object],
        /,
        variables: Mapping[str, object] | None = None,
        *,
        outputs: str | Sequence[str] | None = None,
        constraints: object = None,
        disturbances: Mapping[str, object] | None = None,
        **limits: object,
    ) -> Problem:
        """The problem of a NumPy function, as in Problem.trace(f, a=(-1, 2), b=(0, "pi/2")).

        Each keyword gives the limits of an argument of f: a pair of numbers or constant formulas,
        or n pairs for a vector q, whose variables are named q0, q1, …. A float is the double that
        it is; the strings "0.1" and "pi" are exact.

        variables: more limits, by name. It serves for an argument named like one of these options.
        outputs: names for what f returns. By default a dict's keys, or else f0, f1, ….
        constraints: a function of f's arguments that returns inequalities, or a string such as
            "x^2 + y^2 <= 1"; or a list of these; or a mapping from names to them.
        disturbances: the limits of the arguments for whose every value an output must be reached.
        """
        from verirange.model.tracing import trace

        for option, value in (("variables", variables), ("disturbances", disturbances)):
            if not isinstance(value, Mapping | None):
                raise InputError(f"{option} must map names to limits, as in {{'x': (0, 1)}}")
        if twice := limits.keys() & (variables or {}).keys():
            raise InputError(f"{min(twice)!r} is given limits twice")
        return trace(f, {**(variables or {}), **limits}, disturbances or {}, outputs, constraints)


def check_dimensions(inputs: int, roots: int) -> None:
    """Refuses too many variables and disturbances, or too many outputs and constraints."""
    if inputs > quotas.VARIABLES:
        raise InputError(
            f"a problem may have at most {quotas.VARIABLES} variables and disturbances"
        )
    if roots > quotas.OUTPUTS:
        raise InputError(f"a problem may have at most {quotas.OUTPUTS} outputs and constraints")


def _listed(names: Sequence[str]) -> str:
    shown = list(map(label, names))
    return ", ".join(shown if len(shown) <= 8 else [*shown[:3], "…", shown[-1]])
