"""The commands' flags and help."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable
from typing import NoReturn

from verirange import __version__
from verirange.api import METHODS
from verirange.cli import commands
from verirange.errors import InputError
from verirange.submatrix.select import TESTS

_EPILOG = """\
examples:
  verirange range example:arm2 --plot arm.png --certificate arm.cert
  verirange check arm.cert
  verirange contains example:arm2 --target 'x=[1,2]' --target 'y=[2,2.5]'
  verirange examples arm2 > arm.toml

exit codes:
  0 done, proved or valid   1 refuted or invalid   2 bad input
  3 undecided, or the accuracy was not reached (what was proved is still written)"""

_QUESTIONS = {
    "contains": ("is every point of a target reached?", "'x=[1,2]' --target 'y=[2,2.5]'"),
    "within": ("does every output stay in a target?", "'x=[-inf,3.6]'"),
    "avoids": ("is no point of a target reached?", "'x=[-1,0]' --target 'y=[-2,0]'"),
}


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _share(text: str) -> float:
    """A number, which may be written as a percentage."""
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number such as 0.01 or 1%") from None


def parser() -> ArgumentParser:
    top = _Parser(
        prog="verirange",
        description="Which values can a function take? Inner and outer ranges, with a proof.",
        epilog=_EPILOG,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"verirange {__version__}")
    choices = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, run: Callable[[Namespace], int], summary: str, *examples: str
    ) -> ArgumentParser:
        lines = "".join(f"\n  verirange {name} {example}" for example in examples)
        sub = choices.add_parser(
            name,
            help=summary,
            description=summary[0].upper() + summary[1:],
            epilog=f"examples:{lines}",
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        sub.set_defaults(run=run)
        sub.add_argument("--json", action="store_true", help="print one JSON object")
        return sub

    sub = command(
        "range",
        commands.range_of,
        "inner and outer sets of the range, and bounds on its volume",
        "example:arm2 --gap 0.1% --plot arm.png --certificate arm.cert",
        "example:shower --window 'flow=[10,20]' --window 'temp=[70,100]'",
    )
    _searching(sub)
    sub.add_argument("--gap", type=_share, help="stop at this 1 - inner/outer volume (0.01)")
    sub.add_argument("--outputs", metavar="x,y", help="project on these outputs")
    sub.add_argument("--window", action="append", metavar="'x=[0,1]'", help="look only in this box")
    sub.add_argument("--boxes", metavar="OUT", help="write the boxes to a .npz or .csv file")
    sub.add_argument("--method", choices=METHODS, default="tiles", help="bisection is the paper's")
    sub.add_argument(
        "--epsilon", type=float, metavar="E", help="for bisection: the least width to split"
    )

    sub = command(
        "bounds",
        commands.bounds,
        "brackets of each output's least and greatest value",
        "example:jetEngine",
    )
    _searching(sub)
    sub.add_argument(
        "--tolerance", type=_share, default=1e-6, help="as a share of the range's width (1e-6)"
    )

    for name, (summary, target) in _QUESTIONS.items():
        sub = command(name, commands.ask, summary, f"example:arm2 --target {target}")
        _searching(sub)
        sub.add_argument(
            "--target",
            action="append",
            required=True,
            metavar="'x=[1,2]'",
            help="an interval or a value for one output; repeat it for others",
        )

    sub = command(
        "check",
        commands.check,
        "verify a certificate and print what it proves",
        "arm.cert --problem arm.toml",
    )
    sub.add_argument("certificate", metavar="CERT")
    sub.add_argument(
        "--problem", metavar="FILE", help="reject it unless it is about this problem or matrix"
    )
    _parallel(sub)

    sub = command(
        "export",
        commands.export,
        "verify a certificate and write out its proof tree",
        "arm.cert --depth 3",
        "arm.cert --format html --output arm.html",
    )
    sub.add_argument("certificate", metavar="CERT")
    sub.add_argument(
        "--format", choices=("text", "json", "dot", "html"), help="text, unless --json"
    )
    sub.add_argument("--output", metavar="FILE", help="write it here, not to standard output")
    sub.add_argument("--depth", type=int, metavar="N", help="leave out the nodes below this level")

    sub = command(
        "rank",
        commands.rank,
        "a largest regular sub-matrix of an interval matrix",
        "matrix.csv --test dominant",
    )
    sub.add_argument("file", metavar="MATRIX", help='a CSV file; a cell is a number or "[lo, hi]"')
    sub.add_argument("--test", choices=tuple(TESTS), default="best")
    sub.add_argument("--seed", type=int, default=0, help="for the spectral test's random tries (0)")
    sub.add_argument("--tries", type=int, default=500, help="how many per size (500)")
    sub.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="accepted, but this search uses one"
    )
    _limited(sub)

    sub = command(
        "examples",
        commands.examples,
        "list the built-in problems, or print one",
        "",
        "arm2 > arm.toml",
    )
    sub.add_argument("name", nargs="?", metavar="NAME")
    return top


def _limited(sub: ArgumentParser) -> None:
    sub.add_argument(
        "--time-limit", type=float, default=60, metavar="SECONDS", help="for the whole run (60)"
    )
    sub.add_argument("--certificate", metavar="FILE", help="write the proof here")


def _parallel(sub: ArgumentParser) -> None:
    sub.add_argument("--jobs", type=int, default=1, metavar="N", help="local processes to use (1)")
    sub.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")


def _searching(sub: ArgumentParser) -> None:
    sub.add_argument("file", metavar="FILE", help="a problem file, or example:NAME")
    sub.add_argument("--plot", metavar="OUT", help="draw the result to a .png, .svg or .pdf file")
    sub.add_argument(
        "--memory-limit", type=float, default=2000, metavar="MB", help="roughly (2000)"
    )
    _limited(sub)
    _parallel(sub)
