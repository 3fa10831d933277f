"""The command. docs/commands.md lists its exit codes."""

import codecs
import io
import json
import os
import sys
import time
import traceback
from collections.abc import Sequence

from verirange.base.errors import InputError
from verirange.processes import interrupts

_ASCII = {"∈": "in", "≤": "<=", "≥": ">=", "·": "*", "×": "x", "→": "->", "…": "...", "∞": "inf"}


@interrupts.sigterm_too()
def main(arguments: Sequence[str] | None = None) -> int:
    codecs.register_error("verirange", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="verirange")
    arguments = sys.argv[1:] if arguments is None else arguments
    as_json, began = "--json" in arguments, time.monotonic()
    try:
        from verirange.cli.arguments import parse
        from verirange.cli.repeats import dropped

        options = parse(arguments)
        options.began = began
        for note in dropped(options):  # before the work, which the user may wish to stop
            print(f"Note: {note}", file=sys.stderr)
        code: int = options.run(options)
        sys.stdout.flush()
    except InputError as error:
        return _failed(str(error), 2, as_json)
    except MemoryError:
        return _failed("this machine has too little memory for that input", 2, as_json)
    except KeyboardInterrupt:
        return _failed("interrupted, with no result", 3, as_json)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        closed = isinstance(error, BrokenPipeError)  # as in `verirange export … | head`
        return 141 if closed else _failed(f"cannot write the output: {error}", 2, False)
    except Exception:  # Python would exit with 1, which means refuted
        traceback.print_exc()
        return _failed("that is a fault in verirange, and nothing is proved", 70, as_json)
    return code


def _failed(message: str, code: int, as_json: bool) -> int:
    print(f"verirange: {message}", file=sys.stderr)
    if as_json:
        print(json.dumps({"error": message}))
    return code


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """For a stream whose encoding lacks a character."""
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    return "".join(_ASCII.get(char, ascii(char)[1:-1]) for char in missing), error.end
