"""The problem that users hold: the model's, with a way in from each reader."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from os import PathLike
from typing import Any

from attrs import asdict

from verirange.base.errors import InputError
from verirange.base.messages import at
from verirange.examples import EXAMPLE, example_text, robot_names
from verirange.files.reading import decode, read_text
from verirange.model import problem as model
from verirange.readers.fpcore.cores import core_named, cores_in, is_fpcore, problem_of
from verirange.readers.problem_file import read_problem
from verirange.readers.restrictions import restricted
from verirange.readers.robots.dh import read_dh
from verirange.readers.robots.kinematics import arm_problem
from verirange.readers.robots.options import limits_of, tool_of
from verirange.readers.robots.urdf import is_urdf, read_urdf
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
        path: str | PathLike[str], name: str | None = None, *, limits: object = None
    ) -> Problem:
        """The problem in a TOML file, a core of an .fpcore file, or a .urdf file with one end.

        name: the core, if there are several.
        limits: for a core's arguments or a robot's joints, as in {"x": (0, 1), "N": 10}.
        """
        if is_fpcore(str(path)):
            core = core_named(cores_in(read_text(path), str(path)), name)
            return public(problem_of(core, limits_of(limits)))
        if name is not None:
            raise InputError(f"a name is for a core of an .fpcore file, and {path} is not named so")
        if is_urdf(str(path)):
            return Problem.robot(path, limits=limits)
        if limits is not None:
            raise InputError(f"limits are for .fpcore and .urdf files, and {path} is named neither")
        return public(read_problem(read_text(path), str(path)))

    @staticmethod
    def parse(text: str, source: str = "<text>") -> Problem:
        """The problem in the text of a TOML file. Errors call that file `source`."""
        return public(read_problem(decode(text.encode(errors="surrogatepass"), source), source))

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
        tool, name = tool_of(offset, pointing, cone), str(path)
        built_in = name.startswith(EXAMPLE) and not os.path.exists(name)
        text = example_text(name.removeprefix(EXAMPLE)) if built_in else read_text(path)
        arm = read_urdf(text, name, tip, base, limits_of(limits))
        with at(name):
            return public(arm_problem(arm, tool))

    @staticmethod
    def from_dh(
        rows: object,
        modified: bool = False,
        *,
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
        """
        return public(arm_problem(read_dh(rows, modified), tool_of(offset, pointing, cone)))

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


def public(problem: model.Problem) -> Problem:
    """A reader's problem, with the methods that users have."""
    return Problem(**asdict(problem, recurse=False))
