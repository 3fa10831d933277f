"""From a command's FILE and its flags to the problem that they pose."""

import os
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from functools import partial

from verirange.base.errors import InputError
from verirange.cli.repeats import LastWins, OneDirection
from verirange.examples import EXAMPLE, example_names, robot_names
from verirange.problem import Problem, Source, problem_in, robot_in
from verirange.readers.formats import naming_other_formats
from verirange.readers.fpcore.cores import is_fpcore
from verirange.readers.robots.options import tool_of

_FOR_ROBOTS = ("tip", "base", "offset", "pointing", "cone")
_FOR_CORES = ("name",)
_FOR_BOTH = ("limit",)
_FOR_FLOWS = ("horizon",)
_FOR_ALL = ("where", "worst_case")


def add_flags(parser: ArgumentParser) -> None:
    flag = parser.add_argument_group("the problem").add_argument
    once = partial(flag, action=LastWins)
    flag("--where", action="append", metavar="'z >= 0'", help="one more constraint; repeatable")
    meaning = "take the problem's disturbances as variables, to ask what can happen"
    flag("--worst-case", action="store_true", help=meaning)
    meaning = "for a robot's joint or a core's argument; 'NAME=0' fixes it; repeatable"
    flag("--limit", action="append", metavar="'NAME=[lo,hi]'", help=meaning)
    once("--name", metavar="NAME", help="which core of an .fpcore file")
    once("--horizon", metavar="5|'[0,5]'", help="when a differential equation's outputs are taken")

    flag = parser.add_argument_group("a robot, from a URDF file").add_argument
    once = partial(flag, action=LastWins)
    once("--tip", metavar="LINK", help="x, y and z are this link's origin (the only end)")
    once("--base", metavar="LINK", help="in this link's frame (the root)")
    once("--offset", metavar="0,0,0.1", help="the tool point, in the tip's frame")
    meaning = "that axis of the tip has this direction"
    flag("--pointing", action=OneDirection, metavar="'z=0,0,-1'", help=meaning)
    once("--cone", metavar="DEGREES", help="or is within this angle of it")


def flags_given(options: Namespace) -> list[str]:
    """Those that change a problem."""
    return _given(options, (*_FOR_ALL, *_FOR_ROBOTS, *_FOR_CORES, *_FOR_BOTH, *_FOR_FLOWS))


def posed(name: str, options: Namespace) -> Problem:
    """The problem of that name, as the flags change it."""
    if name in example_names() + robot_names() and not os.path.exists(name):
        raise InputError(f"there is no file {name}; the built-in example is {EXAMPLE}{name}")
    source = Source.at(name)
    refuse_strays(source, options)
    if not source.is_robot:
        return changed(problem_in(source, options.name, options.limit, options.horizon), options)
    tool = tool_of(options.offset, options.pointing, options.cone)
    return changed(robot_in(source, options.tip, options.base, tool, options.limit), options)


def changed(problem: Problem, options: Namespace) -> Problem:
    """By the flags that any problem takes."""
    for constraint in options.where or ():
        problem = problem.where(constraint)
    return problem.worst_case() if options.worst_case else problem


def refuse_strays(source: Source, options: Namespace) -> None:
    """Flags that are for another kind of file."""
    robot, cores = source.is_robot, is_fpcore(source.name)
    kinds = {
        "a robot's .urdf file": (_FOR_ROBOTS, robot),
        "an .fpcore file": (_FOR_CORES, cores),
        "a robot's .urdf file or an .fpcore file": (_FOR_BOTH, robot or cores),
        "a differential equation": (_FOR_FLOWS, not (robot or cores)),
    }
    for kind, (keys, fits) in kinds.items():
        if not fits and (strays := _given(options, keys)):
            with nullcontext() if cores else naming_other_formats(source.text, source.name):
                raise InputError(f"{strays[0]} is for {kind}, which {source.name} is not")


def _given(options: Namespace, keys: tuple[str, ...]) -> list[str]:
    return [f"--{x.replace('_', '-')}" for x in keys if getattr(options, x) not in (None, False)]
