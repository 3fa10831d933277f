"""The command. Exit codes: 0 done or proved, 1 refuted or invalid, 2 bad input, 3 undecided."""

import io
import json
import os
import sys
from collections.abc import Sequence

from verirange.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # not every terminal has ∈ and ≤
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        from verirange.cli.arguments import parser

        options = parser().parse_args(arguments)
        code: int = options.run(options)
        sys.stdout.flush()
    except InputError as error:
        return _failed(str(error), 2, "--json" in arguments)
    except MemoryError:
        return _failed(
            "this machine has too little memory for that input", 2, "--json" in arguments
        )
    except KeyboardInterrupt:
        return _failed("interrupted before anything was proved", 3, "--json" in arguments)
    except BrokenPipeError:  # as in `verirange export … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return code


def _failed(message: str, code: int, as_json: bool) -> int:
    print(f"verirange: {message}", file=sys.stderr)
    if as_json:
        print(json.dumps({"error": message}))
    return code
