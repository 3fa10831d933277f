"""The commands' flags and help."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple, NoReturn

from verirange import __version__
from verirange.api import METHODS
from verirange.base.errors import InputError
from verirange.cli import commands, posing
from verirange.cli.repeats import GIVEN, LastWins
from verirange.submatrix.select import TESTS

_EPILOG = """\
examples:
  verirange range example:arm2 --plot arm.png --certificate arm.cert
  verirange check arm.cert
  verirange contains example:arm2 --target 'x=[1,2]' --target 'y=[2,2.5]'
  verirange range example:arm6.urdf --tip wrist --gap 10%
  verirange examples arm2 > arm.toml

exit codes:
  0 done, proved or valid   1 refuted or invalid   2 bad input
  3 undecided, or the accuracy was not reached (what was proved is still written)"""
_SIGNED = ("--offset", "--where", "--pointing")  # their values may start with a minus sign


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(
            **settings, formatter_class=RawDescriptionHelpFormatter, allow_abbrev=False
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _share(text: str) -> float:
    """A number, which may be written as a percentage."""
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number such as 0.01 or 1%") from None


def _once(parser: ArgumentParser) -> Callable[..., object]:
    """Adds a flag that is part of the question."""
    return partial(parser.add_argument, action=LastWins)


def _limited(parser: ArgumentParser) -> None:
    flag = parser.add_argument
    flag("--time-limit", type=float, default=60, metavar="SECONDS", help="to search and check (60)")
    flag("--certificate", metavar="FILE", help="write the proof here")


def _parallel(parser: ArgumentParser) -> None:
    flag = parser.add_argument
    flag("--jobs", type=int, default=1, metavar="N", help="local processes to use (1)")
    flag("--scheduler", metavar="ADDRESS", help="use this Dask cluster")


def _problem(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a problem file, a .urdf, an .fpcore, or example:NAME"
    )
    posing.add_flags(parser)


def _searching(parser: ArgumentParser) -> None:
    flag = parser.add_argument
    _problem(parser)
    flag("--plot", metavar="OUT", help="draw the result to a .png, .svg or .pdf file")
    _limited(parser)
    flag("--memory-limit", type=float, default=2000, metavar="MB", help="roughly (2000)")
    _parallel(parser)


def _range(parser: ArgumentParser) -> None:
    flag, once = parser.add_argument, _once(parser)
    once("--gap", type=_share, help="stop at this 1 - inner/outer volume, as in 0.1 or 10%% (1%%)")
    once("--outputs", metavar="x,y", help="project on these outputs")
    flag("--window", action="append", metavar="'x=[0,1]'", help="look only in this box")
    flag("--boxes", metavar="OUT", help="write the boxes to a .npz or .csv file")
    flag("--mesh", metavar="OUT", help="write a mesh within a 3-D range: .stl, .ply, .obj or .glb")
    flag("--outer-mesh", metavar="OUT", help="write a mesh around it")
    once("--method", choices=METHODS, default="tiles", help="bisection is the paper's")
    once("--epsilon", type=float, metavar="E", help="for bisection: the least width to split")
    _searching(parser)


def _bounds(parser: ArgumentParser) -> None:
    once = _once(parser)
    once("--tolerance", type=_share, default=1e-6, help="as a share of the range's width (1e-6)")
    _searching(parser)


def _question(parser: ArgumentParser) -> None:
    flag, each = parser.add_argument, "an interval or a value for one output; repeat it for others"
    flag("--target", action="append", required=True, metavar="'x=[1,2]'", help=each)
    _searching(parser)


def _check(parser: ArgumentParser) -> None:
    flag, once = parser.add_argument, _once(parser)
    flag("certificate", metavar="CERT")
    once("--problem", metavar="FILE", help="reject it unless it is about this problem or matrix")
    posing.add_flags(parser)
    _parallel(parser)


def _export(parser: ArgumentParser) -> None:
    flag = parser.add_argument
    flag("certificate", metavar="CERT")
    flag("--format", choices=("text", "json", "dot", "html"), help="text, unless --json")
    flag("--output", metavar="FILE", help="write it here, not to standard output")
    flag("--depth", type=int, metavar="N", help="leave out the nodes below this level")


def _convert(parser: ArgumentParser) -> None:
    _problem(parser)
    parser.add_argument("--output", metavar="FILE", help="write it here, not to standard output")


def _rank(parser: ArgumentParser) -> None:
    flag, once = parser.add_argument, _once(parser)
    flag("file", metavar="MATRIX", help='a CSV file; a cell is a number or "[lo, hi]"')
    once("--test", choices=tuple(TESTS), default="best")
    flag("--seed", type=int, default=0, help="for the spectral test's random tries (0)")
    flag("--tries", type=int, default=500, help="how many per size (500)")
    flag("--jobs", type=int, default=1, metavar="N", help="accepted, but this search uses one")
    _limited(parser)


def _examples(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME")


class _Command(NamedTuple):
    summary: str
    flags: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], int]
    examples: Sequence[str]


_COMMANDS = {
    "range": _Command(
        "inner and outer sets of the range, and bounds on its volume",
        _range,
        commands.range_of,
        [
            "example:arm2 --gap 0.1% --plot arm.png --certificate arm.cert",
            "example:shower --window 'flow=[10,20]' --window 'temp=[70,100]'",
        ],
    ),
    "bounds": _Command(
        "brackets of each output's least and greatest value",
        _bounds,
        commands.bounds,
        ["example:jetEngine --tolerance 1e-9"],
    ),
    "contains": _Command(
        "is every point of a target reached?",
        _question,
        commands.ask,
        ["example:arm2 --target 'x=[1,2]' --target 'y=[2,2.5]'"],
    ),
    "within": _Command(
        "does every output stay in a target?",
        _question,
        commands.ask,
        ["example:arm2 --target 'x=[-inf,3.6]'"],
    ),
    "avoids": _Command(
        "is no point of a target reached?",
        _question,
        commands.ask,
        ["example:arm2 --target 'x=[-1,0]' --target 'y=[-2,0]'"],
    ),
    "check": _Command(
        "verify a certificate and print what it proves",
        _check,
        commands.check,
        ["arm.cert --problem arm.toml"],
    ),
    "export": _Command(
        "verify a certificate and write out its proof tree",
        _export,
        commands.export,
        ["arm.cert --depth 3", "arm.cert --format html --output arm.html"],
    ),
    "convert": _Command(
        "write a problem, as its flags change it, as a problem file",
        _convert,
        commands.convert,
        ["example:arm6.urdf --offset 0,0,0.1 --where 'z >= 0' --output arm.toml"],
    ),
    "rank": _Command(
        "a largest regular sub-matrix of an interval matrix",
        _rank,
        commands.rank,
        ["matrix.csv --test dominant"],
    ),
    "examples": _Command(
        "list the built-in problems, or print one",
        _examples,
        commands.examples,
        ["", "arm2 > arm.toml"],
    ),
}


def parse(arguments: Sequence[str]) -> Namespace:
    """The options, of which `run` carries out the command."""
    about = "Which values can a function take? Inner and outer ranges, with a proof."
    top = _Parser(prog="verirange", description=about, epilog=_EPILOG)
    top.add_argument("--version", action="version", version=f"verirange {__version__}")
    choices = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, flags, run, examples) in _COMMANDS.items():
        epilog = "examples:" + "".join(f"\n  verirange {name} {example}" for example in examples)
        parser = choices.add_parser(
            name, help=summary, description=summary.capitalize(), epilog=epilog
        )
        flags(parser)
        parser.add_argument("--json", action="store_true", help="print one JSON object")
        parser.set_defaults(run=run)
    options, strays = top.parse_known_args(_joined(arguments))
    if strays:
        choices.choices[options.command].error(_stray(strays[0], options))
    return options


def _joined(arguments: Sequence[str]) -> list[str]:
    """With --offset=-1,0,0 for --offset -1,0,0, whose value argparse would take for a flag."""
    words: list[str] = []
    for word in arguments:
        if words and words[-1] in _SIGNED and word.startswith("-") and not word.startswith("--"):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _stray(word: str, options: Namespace) -> str:
    if not word.startswith("--"):
        return f"unexpected {word!r}; an interval with spaces needs quotes, as in 'x=[1, 2]'"
    names = vars(options).keys() - {"run", "command", "file", GIVEN}
    known = [f"--{name.replace('_', '-')}" for name in names]
    near = get_close_matches(word.partition("=")[0], sorted(known), n=1)
    return f"unknown flag {word}" + (f"; did you mean {near[0]}?" if near else "")
