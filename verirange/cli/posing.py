"""From a command's FILE and its flags to the problem that they pose."""

import os
from argparse import ArgumentParser, Namespace

from verirange.base.errors import InputError
from verirange.examples import EXAMPLE, example_names, robot_names
from verirange.problem import Problem
from verirange.readers.robots.urdf import is_urdf

_FOR_ROBOTS = ("tip", "base", "offset", "limit", "pointing", "cone")
_FOR_ALL = ("where", "worst_case")


def add_flags(parser: ArgumentParser) -> None:
    flag = parser.add_argument_group("the problem").add_argument
    flag("--where", action="append", metavar="'z >= 0'", help="one more constraint; repeatable")
    meaning = "take the problem's disturbances as variables, to ask what can happen"
    flag("--worst-case", action="store_true", help=meaning)

    flag = parser.add_argument_group("a robot, from a .urdf file").add_argument
    flag("--tip", metavar="LINK", help="x, y and z are this link's origin (the only end)")
    flag("--base", metavar="LINK", help="in this link's frame (the root)")
    flag("--offset", metavar="0,0,0.1", help="the tool point, in the tip's frame")
    meaning = "other limits, or 'JOINT=0' to lock it; repeatable"
    flag("--limit", action="append", metavar="'JOINT=[lo,hi]'", help=meaning)
    flag("--pointing", metavar="'z=0,0,-1'", help="that axis of the tip has this direction")
    flag("--cone", metavar="DEGREES", help="or is within this angle of it")


def flags_given(options: Namespace) -> list[str]:
    """Those that change a problem."""
    return _given(options, (*_FOR_ALL, *_FOR_ROBOTS))


def posed(name: str, options: Namespace) -> Problem:
    """The problem of that name, as the flags change it."""
    problem = _problem(name, options)
    for constraint in options.where or ():
        problem = problem.where(constraint)
    return problem.worst_case() if options.worst_case else problem


def _problem(name: str, options: Namespace) -> Problem:
    if name in example_names() + robot_names() and not os.path.exists(name):
        raise InputError(f"there is no file {name}; the built-in example is {EXAMPLE}{name}")
    if is_urdf(name):
        return Problem.robot(
            name,
            tip=options.tip,
            base=options.base,
            offset=options.offset,
            limits=options.limit,
            pointing=options.pointing,
            cone=options.cone,
        )
    if strays := _given(options, _FOR_ROBOTS):
        raise InputError(f"{strays[0]} is for a robot's .urdf file, and {name} is not named so")
    if name.startswith(EXAMPLE) and not os.path.exists(name):
        return Problem.example(name.removeprefix(EXAMPLE))
    return Problem.load(name)


def _given(options: Namespace, keys: tuple[str, ...]) -> list[str]:
    return [f"--{x.replace('_', '-')}" for x in keys if getattr(options, x) not in (None, False)]
