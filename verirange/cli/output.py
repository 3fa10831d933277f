"""Where a command's result goes: to its files, and to standard output."""

import io
import json
import os
import sys
import traceback
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from verirange.base.errors import InputError
from verirange.cli import summary
from verirange.cli.recital import as_posed
from verirange.cli.repeats import dropped
from verirange.files.writing import ending, require_writable, target_of
from verirange.results.answer import Answer, Verdict
from verirange.results.range import Range
from verirange.results.rank import Rank


class _Failure(NamedTuple):
    message: str
    code: int = 2


def require_outputs(source: str, *outputs: tuple[str | None, Sequence[str]]) -> None:
    """Before the long work: each file can be written, has a known ending, and replaces no other."""
    source = os.path.expanduser(source)
    taken = {os.path.realpath(source)} if os.path.exists(source) else set()
    for path, suffixes in outputs:
        if path is None:
            continue
        if suffixes:
            ending(path, suffixes)
        if (target := str(target_of(path))) in taken:
            raise InputError(f"cannot write {path}: this command already reads or writes that file")
        taken.add(target)
        require_writable(path)


def print_document(text: str) -> None:
    """For a file format that is UTF-8, whatever the encoding of standard output."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
    else:
        sys.stdout.write(text)


def finish(options: Namespace, result: summary.Outcome) -> int:
    """Print the result and write its files. A full disk loses no answer, a closed pipe no file."""
    verdict = result.verdict if isinstance(result, Answer) else None
    notes = result.notes if options.json else result._notes  # the summary has the warnings
    writers = _writers(options, result)
    if verdict == Verdict.UNDECIDED and options.certificate:
        del writers[options.certificate]
        notes += (f"Nothing is proved, so {options.certificate} was not written.",)
    try:
        if not options.json:
            posing = [] if isinstance(result, Rank) else as_posed(result.problem, options)
            print(summary.text(result, posing), flush=True)
    finally:
        failures = _write_each(writers)
    if options.json:  # only now, since the one object also tells of the files
        error = {"error": "; ".join(failure.message for failure in failures)} if failures else {}
        print(json.dumps(summary.record(result, dropped(options)) | error), flush=True)
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
    if failures:
        return max(failure.code for failure in failures)
    return 1 if verdict == Verdict.REFUTED else 0 if result.done else 3


def _writers(options: Namespace, result: summary.Outcome) -> dict[str, Callable[[str], None]]:
    """What writes each file that was asked for. The proof comes first."""

    def draw(path: str) -> None:
        from verirange.report.pictures.plots import save_picture

        assert not isinstance(result, Rank)
        save_picture(result._picture(), path)

    writers: dict[str, Callable[[str], None]] = {}
    if options.certificate:
        writers[options.certificate] = lambda path: result.certificate.save(path)
    if isinstance(result, Range):
        files = {
            options.boxes: result.save_boxes,
            options.mesh: result.save_mesh,
            options.outer_mesh: partial(result.save_mesh, outer=True),
        }
        writers |= {path: write for path, write in files.items() if path}
    if not isinstance(result, Rank) and options.plot:
        writers[options.plot] = draw
    return writers


def _write_each(writers: Mapping[str, Callable[[str], None]]) -> list[_Failure]:
    """Try every file, whatever became of the others. Only a second Ctrl-C skips the rest."""
    failures, left = [], list(writers)
    try:
        while left:
            if failure := _attempt(writers[left[0]], left[0]):
                failures.append(failure)
            del left[0]
    except KeyboardInterrupt:
        failures += [_Failure(f"cannot write {path}: interrupted") for path in left]
    for failure in failures:
        print(f"verirange: {failure.message}", file=sys.stderr)
    return failures


def _attempt(write: Callable[[str], None], path: str) -> _Failure | None:
    prefix = f"cannot write {path}: "
    try:
        write(path)
    except (InputError, OSError) as error:
        return _Failure(prefix + str(error).removeprefix(prefix))
    except MemoryError:
        return _Failure(prefix + "this machine has too little memory")
    except Exception:
        traceback.print_exc()
        return _Failure(prefix + "that is a fault in verirange", 70)
    return None
