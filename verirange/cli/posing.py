"""From a command's FILE and its flags to the problem that they pose."""

import os
from argparse import ArgumentParser, Namespace

from verirange.base.errors import InputError
from verirange.examples import EXAMPLE, example_names, robot_names
from verirange.problem import Problem
from verirange.readers.fpcore.cores import is_fpcore
from verirange.readers.robots.urdf import is_urdf

_FOR_ROBOTS = ("tip", "base", "offset", "pointing", "cone")
_FOR_CORES = ("name",)
_FOR_BOTH = ("limit",)
_FOR_ALL = ("where", "worst_case")


def add_flags(parser: ArgumentParser) -> None:
    flag = parser.add_argument_group("the problem").add_argument
    flag("--where", action="append", metavar="'z >= 0'", help="one more constraint; repeatable")
    meaning = "take the problem's disturbances as variables, to ask what can happen"
    flag("--worst-case", action="store_true", help=meaning)
    meaning = "for a robot's joint or a core's argument; 'NAME=0' fixes it; repeatable"
    flag("--limit", action="append", metavar="'NAME=[lo,hi]'", help=meaning)
    flag("--name", metavar="NAME", help="which core of an .fpcore file")

    flag = parser.add_argument_group("a robot, from a .urdf file").add_argument
    flag("--tip", metavar="LINK", help="x, y and z are this link's origin (the only end)")
    flag("--base", metavar="LINK", help="in this link's frame (the root)")
    flag("--offset", metavar="0,0,0.1", help="the tool point, in the tip's frame")
    flag("--pointing", metavar="'z=0,0,-1'", help="that axis of the tip has this direction")
    flag("--cone", metavar="DEGREES", help="or is within this angle of it")


def flags_given(options: Namespace) -> list[str]:
    """Those that change a problem."""
    return _given(options, (*_FOR_ALL, *_FOR_ROBOTS, *_FOR_CORES, *_FOR_BOTH))


def posed(name: str, options: Namespace) -> Problem:
    """The problem of that name, as the flags change it."""
    return changed(_problem(name, options), options)


def changed(problem: Problem, options: Namespace) -> Problem:
    """By the flags that any problem takes."""
    for constraint in options.where or ():
        problem = problem.where(constraint)
    return problem.worst_case() if options.worst_case else problem


def _problem(name: str, options: Namespace) -> Problem:
    if name in example_names() + robot_names() and not os.path.exists(name):
        raise InputError(f"there is no file {name}; the built-in example is {EXAMPLE}{name}")
    refuse_strays(name, options)
    if is_fpcore(name):
        return Problem.load(name, options.name, limits=options.limit)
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
    if name.startswith(EXAMPLE) and not os.path.exists(name):
        return Problem.example(name.removeprefix(EXAMPLE))
    return Problem.load(name)


def refuse_strays(name: str, options: Namespace) -> None:
    """Flags that are for another kind of file."""
    kinds = {
        "a robot's .urdf file": (_FOR_ROBOTS, is_urdf(name)),
        "an .fpcore file": (_FOR_CORES, is_fpcore(name)),
        "a robot's .urdf file or an .fpcore file": (_FOR_BOTH, is_urdf(name) or is_fpcore(name)),
    }
    for kind, (keys, fits) in kinds.items():
        if not fits and (strays := _given(options, keys)):
            raise InputError(f"{strays[0]} is for {kind}, and {name} is not named so")


def _given(options: Namespace, keys: tuple[str, ...]) -> list[str]:
    return [f"--{x.replace('_', '-')}" for x in keys if getattr(options, x) not in (None, False)]
