"""What each command does. Each returns its exit code."""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import TypeVar

from verirange import api
from verirange.base.errors import InputError, InvalidCertificate
from verirange.cli import recital, suites, summary
from verirange.cli.output import finish, print_document, require_outputs
from verirange.cli.posing import flags_given, posed
from verirange.cli.repeats import dropped
from verirange.examples import EXAMPLE, example_names, example_text, robot_names
from verirange.files.writing import MESHES, PICTURES, TABLES, replacing
from verirange.problem import Problem
from verirange.processes import interrupts, workers
from verirange.readers.targets import output_positions
from verirange.report.meshes.mesh import require_solid
from verirange.report.progress import in_terminal
from verirange.results.bounds import Bounds
from verirange.results.rank import Rank

T = TypeVar("T")


def range_of(options: Namespace) -> int:
    problem = posed(options.file, options)
    meshes = [(options.mesh, MESHES), (options.outer_mesh, MESHES)]
    require_outputs(options.file, (options.boxes, TABLES), *meshes, *_usual_outputs(options))
    if options.mesh or options.outer_mesh:
        count = len(output_positions(problem, options.outputs or problem.outputs))
        require_solid(count if options.outputs else min(count, 3))  # more may be projected
    search = partial(
        api.range_of,
        problem,
        options.gap,
        outputs=options.outputs,
        window=options.window,
        method=options.method,
        epsilon=options.epsilon,
    )
    return _run(options, search)


def bounds(options: Namespace) -> int:
    def bounds_of(problem: Problem) -> Bounds:
        return _searched(
            options, partial(api.bounds, problem, options.tolerance), options.time_limit
        )

    if cores := suites.cores_of(options):
        return suites.report(cores, options, bounds_of)
    problem = posed(options.file, options)
    require_outputs(options.file, *_usual_outputs(options))
    return _run(options, partial(api.bounds, problem, options.tolerance))


def ask(options: Namespace) -> int:
    problem = posed(options.file, options)
    require_outputs(options.file, *_usual_outputs(options))
    return _run(options, partial(getattr(api, options.command), problem, options.target))


@interrupts.held()
def rank(options: Namespace) -> int:
    require_outputs(options.file, (options.certificate, ()))
    result = api.rank(
        options.file,
        options.test,
        time_limit=options.time_limit,
        seed=options.seed,
        tries=options.tries,
    )
    return finish(options, result)


def check(options: Namespace) -> int:
    subject, flags = options.problem, flags_given(options)
    if flags and not subject:
        raise InputError(f"{flags[0]} needs --problem; a certificate is checked as it stands")
    if subject and (flags or subject.startswith(EXAMPLE)):
        subject = posed(subject, options)
    try:
        with in_terminal(checking=True) as progress, _executor(options) as executor:
            result = api.check(
                options.certificate,
                subject,
                jobs=options.jobs,
                executor=executor,
                progress=progress,
            )
    except InvalidCertificate as error:
        return _invalid(options, error)
    record = {
        "valid": True,
        "statement": result.statement,
        "reason": None,
        **summary.record(result, dropped(options)),
    }
    if isinstance(subject, Problem):
        posing = recital.as_posed(subject, options)
    else:
        posing = [] if isinstance(result, Rank) else recital.as_stored(result.problem)
    print(json.dumps(record) if options.json else summary.checked(result, posing))
    return 0


def export(options: Namespace) -> int:
    form = options.format or ("json" if options.json else "text")
    require_outputs(options.certificate, (options.output, ()))
    try:
        with in_terminal(checking=True) as progress:
            result = api.check(options.certificate, progress=progress)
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
        write = sys.stdout.write if form == "text" else print_document
        write(text)
    return 0


def convert(options: Namespace) -> int:
    problem = posed(options.file, options)
    require_outputs(options.file, (options.output, ()))
    text = problem.to_toml()
    if options.output:
        with replacing(options.output) as stream:
            stream.write(text.encode())
    if options.json:
        content = {"output": options.output} if options.output else {"text": text}
        notes = problem.warnings + dropped(options)
        print(json.dumps({**content, "notes": notes} if notes else content))
    elif not options.output:
        print_document(text)
    for warning in problem.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return 0


def examples(options: Namespace) -> int:
    if options.name:
        text = example_text(options.name)
        record = {"name": options.name, "text": text}
        print_document((json.dumps(record) if options.json else text.rstrip()) + "\n")
    elif options.json:
        print(json.dumps({"examples": example_names(), "robots": robot_names()}))
    else:
        for name in example_names() + robot_names():
            print(
                f"{EXAMPLE}{name:<16}{repr(Problem.example(name)).strip('<>').removeprefix('Problem:')}"
            )
    return 0


def _usual_outputs(options: Namespace) -> list[tuple[str | None, Sequence[str]]]:
    return [(options.plot, PICTURES), (options.certificate, ())]


@interrupts.held()
def _run(options: Namespace, search: Callable[..., summary.Outcome]) -> int:
    """The time limit is for the whole command, so what reading took is gone."""
    limit, gone = options.time_limit, time.monotonic() - options.began
    return finish(options, _searched(options, search, limit - min(gone, max(limit, 0))))


def _searched(options: Namespace, search: Callable[..., T], seconds: float) -> T:
    with in_terminal() as progress, _executor(options) as executor:
        return search(
            time_limit=seconds,
            memory_limit=options.memory_limit,
            jobs=options.jobs,
            executor=executor,
            progress=progress,
        )


def _executor(options: Namespace) -> AbstractContextManager[Executor | None]:
    if options.scheduler and options.jobs != 1:
        raise InputError("give either --jobs or --scheduler, not both")
    return workers.cluster(options.scheduler) if options.scheduler else nullcontext()


def _invalid(options: Namespace, error: InvalidCertificate) -> int:
    record = {"valid": False, "statement": None, "reason": str(error)}
    print(json.dumps(record) if options.json else f"Invalid certificate: {error}")
    return 1
