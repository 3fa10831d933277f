"""The problem that users hold: the model's, with a way in from each reader."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from os import PathLike
from typing import Any, NamedTuple

from attrs import asdict

from verirange.base.errors import InputError
from verirange.base.messages import at
from verirange.examples import EXAMPLE, example_text, robot_names
from verirange.files.reading import decode, read_text
from verirange.model import problem as model
from verirange.readers.flows.traced import read_ode
from verirange.readers.formats import is_markup, naming_other_formats, top_tag
from verirange.readers.fpcore.cores import core_named, cores_in, is_fpcore, problem_of
from verirange.readers.problem_file import read_problem
from verirange.readers.restrictions import restricted
from verirange.readers.robots.dh import read_dh
from verirange.readers.robots.kinematics import arm_problem
from verirange.readers.robots.options import Tool, limits_of, tool_of
from verirange.readers.robots.urdf import read_urdf
from verirange.readers.tracing.tracer import trace
from verirange.writers.problem_file import write_problem


class Problem(model.Problem):
    """A function f(x, w) on a box, with its constraints. `load`, `parse` or `trace` makes one.

    Its range is the set of y such that, for every w within `disturbances`, some x within
    `variables` has every output and constraint defined, meets the constraints, and has f(x, w) = y.
    """

    __slots__ = ()

    @staticmethod
    def load(
        path: str | PathLike[str],
        name: str | None = None,
        *,
        limits: object = None,
        horizon: object = None,
    ) -> Problem:
        """The problem in a TOML file, a core of an .fpcore file, or a URDF file with one end.

        name: the core, if there are several.
        limits: for a core's arguments or a robot's joints, as in {"x": (0, 1), "N": 10}.
        horizon: for a differential equation, a time or a pair of times, in place of the file's.
        """
        return problem_in(Source.at(path), name, limits, horizon)

    @staticmethod
    def parse(text: str, source: str = "<text>") -> Problem:
        """The problem in the text of a TOML file. Errors call that file `source`."""
        text = decode(text.encode(errors="surrogatepass"), source)
        if top_tag(text) == "robot":
            raise InputError(f"{source}: this is a URDF; give its file to Problem.robot")
        return _problem_file(Source(source, text))

    @staticmethod
    def example(name: str) -> Problem:
        """A built-in problem; the command `verirange examples` lists them."""
        if name in robot_names():
            return Problem.robot(EXAMPLE + name)
        return Problem.parse(example_text(name), name)

    @staticmethod
    def robot(
        path: str | PathLike[str],
        tip: str | None = None,
        base: str | None = None,
        *,
        offset: object = None,
        limits: object = None,
        pointing: object = None,
        cone: object = None,
    ) -> Problem:
        """Where the link `tip` of a URDF file can be: x, y and z in the frame of the link `base`.

        The variables are the joints between the two. Collisions are not modelled.

        path: the file, or "example:arm6.urdf".
        tip, base: by default the robot's only end, and its root.
        offset: the tool point in the tip's frame, as in (0, 0, "0.1").
        limits: other limits, or a value that locks a joint, as in {"elbow": (0, 2), "wrist": 0}.
        pointing: an axis of the tip and its direction in the base's frame, as in "z=0,0,-1" or
            {"z": (0, 0, -1)}.
        cone: by how many degrees that axis may be off.
        """
        return robot_in(Source.at(path), tip, base, tool_of(offset, pointing, cone), limits)

    @staticmethod
    def from_dh(
        rows: object,
        modified: bool = False,
        *,
        degrees: bool = False,
        offset: object = None,
        pointing: object = None,
        cone: object = None,
    ) -> Problem:
        """The same for a Denavit–Hartenberg table, with the variables q1, q2, ….

        A row is (a, alpha, d, theta), where theta is a pair of limits if the joint turns, and d if
        it slides. Or it is a mapping of those that are not 0, which may also have the joint's
        `name`, and an `offset` that is added to its value. Write a right angle as "pi/2".

        A row stands for Rz(theta) Tz(d) Tx(a) Rx(alpha), or if `modified` for Craig's
        Rx(alpha) Tx(a) Rz(theta) Tz(d).

        degrees: the table's angles are in degrees. The variables are in radians all the same.
        """
        arm = read_dh(rows, modified, degrees)
        return public(arm_problem(arm, tool_of(offset, pointing, cone)))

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
        return public(
            trace(f, {**(variables or {}), **limits}, disturbances or {}, outputs, constraints)
        )

    @staticmethod
    def from_ode(
        rate: Callable[..., object],
        states: Mapping[str, object],
        horizon: object,
        *,
        controls: Mapping[str, object] | None = None,
        period: object = None,
        variables: Mapping[str, object] | None = None,
        outputs: object = None,
    ) -> Problem:
        """Where x′ = rate(t, x, u, **variables) can be at a time. With no controls there is no u.

        states: for each entry of x, in order, the limits of its start, or one value.
        horizon: the time, or a pair of times for all between them. Time starts at 0.
        controls: the limits of each entry of u, which may be any signal within them.
        period: the controls change only at multiples of this.
        variables: the limits of constants that are not known.
        outputs: by default the states. Or some of their names, a mapping from names to formulas,
            or a function outputs(t, x, **variables).
        """
        limits = {"states": states, "controls": controls, "variables": variables}
        return public(read_ode(rate, limits, horizon, period, outputs))

    @staticmethod
    def from_sympy(
        outputs: object,
        variables: Mapping[Any, object],
        *,
        names: str | Sequence[str] | None = None,
        constraints: object = None,
        disturbances: Mapping[Any, object] | None = None,
    ) -> Problem:
        """The problem of SymPy's expressions, as in Problem.from_sympy(sin(t)/3, {t: (0, pi)}).

        outputs: an expression, a Matrix, a list, or a mapping from names to these.
        variables, disturbances: for each symbol a pair of limits, or a closed Interval. Rationals
            and pi are exact, and a Float is the binary number that it is.
        names: for the outputs. By default a mapping's keys, or else f0, f1, ….
        constraints: a relation such as x + y <= 1 or Eq(x, y), an And of those, or a string; or a
            list of these; or a mapping from names to them.
        """
        if not (isinstance(variables, Mapping) and isinstance(disturbances, Mapping | None)):
            raise InputError("variables and disturbances map symbols to limits, as in {x: (0, 1)}")
        if find_spec("sympy") is None:
            raise InputError("Problem.from_sympy needs SymPy: install the extra verirange[sympy]")
        from verirange.readers.sympy.problem import read_sympy

        return public(read_sympy(outputs, variables, disturbances or {}, names, constraints))

    def where(self, constraint: str) -> Problem:
        """The problem with one more constraint on its inputs and outputs, such as "z >= 0"."""
        return restricted(self, constraint)

    def to_toml(self) -> str:
        """The text of a problem file that reads back equal."""
        return write_problem(self)


class Source(NamedTuple):
    """A file that is read once, as a pipe must be."""

    name: str
    text: str

    @staticmethod
    def at(path: str | PathLike[str]) -> Source:
        name = str(path)
        built_in = name.startswith(EXAMPLE) and not os.path.exists(name)
        return Source(
            name, example_text(name.removeprefix(EXAMPLE)) if built_in else read_text(path)
        )

    @property
    def is_robot(self) -> bool:
        """Other XML counts too, so that it is told the remedy."""
        return self.name.lower().endswith((".urdf", ".xacro")) or is_markup(self.text)


def problem_in(source: Source, name: str | None, limits: object, horizon: object = None) -> Problem:
    """See Problem.load."""
    if horizon is not None and (is_fpcore(source.name) or source.is_robot):
        raise InputError(f"a horizon is for a differential equation, which {source.name} is not")
    if is_fpcore(source.name):
        core = core_named(cores_in(source.text, source.name), name)
        return public(problem_of(core, limits_of(limits)))
    if name is not None:
        raise InputError(
            f"a name is for a core of an .fpcore file, and {source.name} is not named so"
        )
    if source.is_robot:
        return robot_in(source, None, None, tool_of(None, None, None), limits)
    problem = _problem_file(source, horizon)
    if limits is not None:
        raise InputError(f"limits are for .fpcore and .urdf files, and {source.name} is neither")
    return problem


def robot_in(
    source: Source, tip: str | None, base: str | None, tool: Tool, limits: object
) -> Problem:
    """See Problem.robot."""
    arm = read_urdf(source.text, source.name, tip, base, limits_of(limits))
    with at(source.name):
        return public(arm_problem(arm, tool))


def _problem_file(source: Source, horizon: object = None) -> Problem:
    with naming_other_formats(source.text, source.name):
        return public(read_problem(source.text, source.name, horizon))


def public(problem: model.Problem) -> Problem:
    """A reader's problem, with the methods that users have."""
    return Problem(**asdict(problem, recurse=False))
