"""The problem that users hold: the model's, with a way in from each reader."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from os import PathLike

from attrs import asdict

from verirange.base.errors import InputError
from verirange.examples import example_text
from verirange.files.reading import decode, read_text
from verirange.model import problem as model
from verirange.readers.problem_file import read_problem
from verirange.readers.robots.kinematics import arm_problem
from verirange.readers.robots.urdf import read_urdf
from verirange.readers.tracing.tracer import trace


class Problem(model.Problem):
    """A function f(x, w) on a box, with its constraints. `load`, `parse` or `trace` makes one.

    Its range is the set of y such that, for every w within `disturbances`, some x within
    `variables` has every output and constraint defined, meets the constraints, and has f(x, w) = y.
    """

    __slots__ = ()

    @staticmethod
    def load(path: str | PathLike[str]) -> Problem:
        """The problem in a TOML file."""
        return _public(read_problem(read_text(path), str(path)))

    @staticmethod
    def parse(text: str, source: str = "<text>") -> Problem:
        """The problem in the text of a TOML file. Errors call that file `source`."""
        return _public(read_problem(decode(text.encode(errors="surrogatepass"), source), source))

    @staticmethod
    def example(name: str) -> Problem:
        """A built-in problem; the command `verirange examples` lists them."""
        return Problem.parse(example_text(name), name)

    @staticmethod
    def robot(
        path: str | PathLike[str], tip: str | None = None, base: str | None = None
    ) -> Problem:
        """Where a link of a URDF file can be: x, y and z, in metres, in the base link's frame."""
        return _public(arm_problem(read_urdf(read_text(path), str(path), tip, base, {})))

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
        for option, value in (("variables", variables), ("disturbances", disturbances)):
            if not isinstance(value, Mapping | None):
                raise InputError(f"{option} must map names to limits, as in {{'x': (0, 1)}}")
        if twice := limits.keys() & (variables or {}).keys():
            raise InputError(f"{min(twice)!r} is given limits twice")
        return _public(
            trace(f, {**(variables or {}), **limits}, disturbances or {}, outputs, constraints)
        )


def _public(problem: model.Problem) -> Problem:
    return Problem(**asdict(problem, recurse=False))
