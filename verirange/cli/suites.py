"""`bounds` on every core of an FPCore file."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping

from verirange.base.errors import InputError
from verirange.base.messages import quoted
from verirange.cli import recital, summary
from verirange.cli.posing import changed, refuse_strays
from verirange.cli.repeats import dropped
from verirange.model.labels import label
from verirange.problem import Problem, Source, public
from verirange.processes import interrupts
from verirange.readers.fpcore.cores import Core, argument_named, cores_in, is_fpcore, problem_of
from verirange.readers.robots.options import limits_of
from verirange.report.words.numbers import above, below
from verirange.results.bounds import Bounds

_WIDEST_NAME, _NUMBER = 32, 14


def cores_of(options: Namespace) -> Mapping[str, Core] | None:
    """The file's cores, if it has several and none is named."""
    if not is_fpcore(options.file) or options.name is not None:
        return None
    refuse_strays(source := Source.at(options.file), options)
    cores = cores_in(source.text, source.name)
    return cores if len(cores) > 1 else None


@interrupts.held()
def report(
    cores: Mapping[str, Core], options: Namespace, bounds: Callable[[Problem], Bounds]
) -> int:
    """Print a row for each core as it is done, or one JSON object. Returns the exit code."""
    if options.certificate or options.plot:
        raise InputError("a certificate or a plot is of one core, so give its --name")
    width, found = min(max(map(len, cores)), _WIDEST_NAME), dict[str, Bounds | str]()
    for name, result in _results(cores, options, bounds):
        if not options.json:
            heading = [] if found else [_row("core", width, "at least", "at most", "seconds")]
            print(*heading, *_rows(name, width, result), sep="\n", flush=True)
        found[name] = result

    read = {name: x for name, x in found.items() if isinstance(x, Bounds)}
    done = sum(x.done for x in read.values())
    if options.json:
        records = {name: _record(result, options) for name, result in found.items()}
        print(json.dumps({"cores": records}))
    else:
        for line in recital.of_flags(options):
            print(line)
        print(f"Of {len(cores)} cores, {len(read)} were read, and {done} met the tolerance.")
    for note in dict.fromkeys(note for x in read.values() for note in x.notes):
        names = ", ".join(quoted(name) for name, x in read.items() if note in x.notes)
        print(f"Note on {names}: {note}", file=sys.stderr)
    return 0 if done == len(cores) else 3 if read else 2


def _results(
    cores: Mapping[str, Core], options: Namespace, bounds: Callable[[Problem], Bounds]
) -> Iterator[tuple[str, Bounds | str]]:
    """Each core's bounds, or why it has none. A limit is for every core with that argument."""
    limits, interrupted = limits_of(options.limit), False
    for name in limits:
        if not any(argument_named(core.arguments, name) for core in cores.values()):
            raise InputError(f"no core of {options.file} has the argument {quoted(name)}")
    for name, core in cores.items():
        if interrupted or interrupts.waiting():
            yield name, "interrupted before this core"
            continue
        own = {x: span for x, span in limits.items() if argument_named(core.arguments, x)}
        try:
            problem = changed(public(problem_of(core, own)), options)
        except InputError as error:
            yield name, str(error).removeprefix(f"{core.place}: ")
            continue
        yield name, (result := bounds(problem))
        interrupted = result.stopped == "interrupted"


def _record(result: Bounds | str, options: Namespace) -> Mapping[str, object]:
    return (
        {"error": result} if isinstance(result, str) else summary.record(result, dropped(options))
    )


def _rows(name: str, width: int, result: Bounds | str) -> Iterator[str]:
    if isinstance(result, str):
        yield f"{name:<{width}}  not read: {result}"
        return
    for output, x in result.outputs.items():
        title = name if output == "f" else f"{name}, {label(output)}"
        ends = ("empty", "") if result.empty else (below(x.min.lo), above(x.max.hi))
        remark = "" if result.done else f"  stopped: {result.stopped}"
        yield _row(title, width, *ends, f"{result.seconds:.2f}") + remark


def _row(name: str, width: int, least: str, most: str, seconds: str) -> str:
    return f"{name:<{width}}  {least:>{_NUMBER}}  {most:>{_NUMBER}}  {seconds:>7}"
