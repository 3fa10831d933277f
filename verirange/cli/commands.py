"""What each command does. Each returns its exit code."""

import json
import os
import shutil
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext

from verirange import api, workers
from verirange.errors import InputError, InvalidCertificate
from verirange.examples import example_names, example_text
from verirange.files import PICTURES, TABLES, ending, replacing, require_writable
from verirange.model.problem import Problem
from verirange.report import summary
from verirange.report.numbers import percent
from verirange.results import Answer, Range, Rank, Verdict
from verirange.running import Options

_EXAMPLE = "example:"


def range_of(options: Namespace) -> int:
    problem = _posed(options.file, options)
    _require_outputs(options.file, (options.boxes, TABLES), *_usual_outputs(options))
    with _running(options) as settings:
        result = api.range_of(
            problem,
            options.gap,
            outputs=options.outputs,
            window=options.window,
            method=options.method,
            epsilon=options.epsilon,
            **settings,
        )
    return _finish(options, result)


def bounds(options: Namespace) -> int:
    problem = _posed(options.file, options)
    _require_outputs(options.file, *_usual_outputs(options))
    with _running(options) as settings:
        result = api.bounds(problem, options.tolerance, **settings)
    return _finish(options, result)


def ask(options: Namespace) -> int:
    problem = _posed(options.file, options)
    _require_outputs(options.file, *_usual_outputs(options))
    with _running(options) as settings:
        result = getattr(api, options.command)(problem, options.target, **settings)
    return _finish(options, result)


def rank(options: Namespace) -> int:
    _require_outputs(options.file, (options.certificate, ()))
    result = api.rank(
        options.file,
        options.test,
        time_limit=options.time_limit,
        seed=options.seed,
        tries=options.tries,
    )
    return _finish(options, result)


def check(options: Namespace) -> int:
    subject = options.problem
    if options.worst_case and not subject:
        raise InputError("--worst-case needs --problem; a certificate is checked as it stands")
    if subject and (options.worst_case or subject.startswith(_EXAMPLE)):
        subject = _posed(subject, options)
    try:
        with _executor(options) as executor:
            result = api.check(options.certificate, subject, jobs=options.jobs, executor=executor)
    except InvalidCertificate as error:
        return _invalid(options, error)
    record = {
        "valid": True,
        "statement": result.statement,
        "reason": None,
        **summary.record(result),
    }
    print(json.dumps(record) if options.json else summary.checked(result))
    return 0


def export(options: Namespace) -> int:
    form = options.format or ("json" if options.json else "text")
    _require_outputs(options.certificate, (options.output, ()))
    try:
        result = api.check(options.certificate)
    except InvalidCertificate as error:
        return _invalid(options, error)
    text = result.export(form, depth=options.depth)
    if options.output:
        with replacing(options.output) as stream:
            stream.write(text.encode())
    if options.json and (options.output or form != "json"):
        content = {"output": options.output} if options.output else {"text": text}
        print(json.dumps({"format": form, "rules": result.rules, **content}))
    elif not options.output:
        sys.stdout.write(text)
    return 0


def examples(options: Namespace) -> int:
    if options.name:
        text = example_text(options.name)
        print(json.dumps({"name": options.name, "text": text}) if options.json else text.rstrip())
    elif options.json:
        print(json.dumps({"examples": example_names()}))
    else:
        for name in example_names():
            print(
                f"{_EXAMPLE}{name:<16}{repr(Problem.example(name)).strip('<>').removeprefix('Problem:')}"
            )
    return 0


def _posed(name: str, options: Namespace) -> Problem:
    """The problem of that name, as the flags change it."""
    problem = _problem(name)
    return problem.worst_case() if options.worst_case else problem


def _problem(name: str) -> Problem:
    if name.startswith(_EXAMPLE) and not os.path.exists(name):
        return Problem.example(name.removeprefix(_EXAMPLE))
    if name in example_names() and not os.path.exists(name):
        raise InputError(f"there is no file {name}; the built-in example is {_EXAMPLE}{name}")
    return Problem.load(name)


def _usual_outputs(options: Namespace) -> list[tuple[str | None, Sequence[str]]]:
    return [(options.plot, PICTURES), (options.certificate, ())]


def _require_outputs(source: str, *outputs: tuple[str | None, Sequence[str]]) -> None:
    """Before the long work: each file can be written, has a known ending, and replaces no other."""
    taken = {os.path.realpath(source)}
    for path, suffixes in outputs:
        if path is None:
            continue
        if suffixes:
            ending(path, suffixes)
        if os.path.realpath(path) in taken:
            raise InputError(f"cannot write {path}: this command already reads or writes that file")
        taken.add(os.path.realpath(path))
        require_writable(path)


def _executor(options: Namespace) -> AbstractContextManager[Executor | None]:
    if options.scheduler and options.jobs != 1:
        raise InputError("give either --jobs or --scheduler, not both")
    return workers.cluster(options.scheduler) if options.scheduler else nullcontext()


@contextmanager
def _running(options: Namespace) -> Iterator[Options]:
    """A search's settings. On a terminal, a line shows its progress and is wiped at the end."""
    width = min(shutil.get_terminal_size().columns - 1, 60)

    def show(seconds: float, gap: float | None) -> None:
        state = "searching" if gap is None else f"gap {percent(gap)}"
        line = f"{seconds:5.1f} s  {state}  (Ctrl-C keeps what is proved)"
        print(f"\r{line[:width]:<{width}}", end="", file=sys.stderr, flush=True)

    live = sys.stderr.isatty()
    try:
        with _executor(options) as executor:
            yield Options(
                time_limit=options.time_limit,
                memory_limit=options.memory_limit,
                jobs=options.jobs,
                executor=executor,
                progress=show if live else None,
            )
    finally:
        if live:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)


def _finish(options: Namespace, result: summary.Outcome) -> int:
    """Print the result and write its files. A full disk loses no answer, a closed pipe no file."""
    verdict = result.verdict if isinstance(result, Answer) else None
    notes, certificate = result.notes, options.certificate
    if certificate and verdict == Verdict.UNDECIDED:
        notes, certificate = (*notes, f"Nothing is proved, so {certificate} was not written."), None
    try:
        print(
            json.dumps(summary.record(result)) if options.json else summary.text(result), flush=True
        )
        for note in notes:
            print(f"Note: {note}", file=sys.stderr)
    finally:
        if certificate:
            result.certificate.save(certificate)
        if isinstance(result, Range) and options.boxes:
            result.save_boxes(options.boxes)
        if not isinstance(result, Rank) and options.plot:
            from verirange.report.plots import save_picture

            save_picture(result, options.plot)
    return 1 if verdict == Verdict.REFUTED else 0 if result.done else 3


def _invalid(options: Namespace, error: InvalidCertificate) -> int:
    record = {"valid": False, "statement": None, "reason": str(error)}
    print(json.dumps(record) if options.json else f"Invalid certificate: {error}")
    return 1
