"""Files past the quotas, most of them at the full file size, read under a cap on memory."""

import os
import subprocess
import sys

import pytest

from verirange.base import quotas

SIZE = quotas.FILE_BYTES - 100
HEAD = "[variables]\nx = [0, 1]\n[outputs]\nf = "
READER = """
import resource, sys
from verirange.base.errors import InputError
from verirange.problem import Problem
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for path in sys.argv[1:]:
    try:
        print(Problem.load(path))
    except InputError as error:
        print(repr(str(error)))
"""


def filled(piece):
    return piece * (SIZE // len(piece.encode()))


def numbered(pattern, count):
    return "".join(pattern.format(i) for i in range(count))


def files():
    yield HEAD + "'x'" + " " * quotas.FILE_BYTES, "at most 8 MiB"
    yield HEAD + f"'{filled('x+')}x'", "200,000 operations"
    yield HEAD + f"'{filled('x×')}x'", "200,000 operations"
    yield HEAD + f"'{filled('(')}'", "200,000 operations"
    yield HEAD + f"'{'(' * 100_000}'", "nest at most"
    yield HEAD + filled("["), "just two limits"
    yield HEAD + "[" + filled("1,"), "just two limits"
    yield HEAD + filled("{a="), "not a table"
    yield HEAD + filled("9"), "1,000 digits"
    yield HEAD + "1e" + filled("9"), "exponent"
    yield HEAD + "1e-10001", "exponent"
    yield HEAD + "x^10001", "integer power"
    yield HEAD + "9^9^9^9", "integer power"
    yield HEAD + numbered("1{}e9999*x+", 50_000) + "x", "numbers together"
    yield HEAD + filled("a"), "unknown name"
    yield HEAD + "x\n" + filled("a") + " = 1", "200 characters"
    yield HEAD + "x\n" + filled("a."), "name = value"
    yield HEAD + "x\n[let]\n" + filled("a=1\n"), "200,000 entries"
    yield HEAD + "x\n" + numbered("f{} = x\n", quotas.OUTPUTS), "256 outputs"
    yield HEAD + "x\n[constraints]\nc = " + "x <= " * 100_000 + "1", "256 outputs"
    yield HEAD + "x\n[disturbances]\n" + numbered("w{} = [0, 1]\n", 512), "512 variables"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_files_past_the_quotas_are_refused(tmp_path):
    causes = {}
    for i, (text, cause) in enumerate(files()):
        path = tmp_path / f"{i}.toml"
        path.write_text(text, encoding="utf-8")
        causes[path] = cause
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}
    command = [sys.executable, "-c", READER, *causes]
    messages = subprocess.check_output(command, env=environment, encoding="utf-8").splitlines()
    for (path, cause), message in zip(causes.items(), messages, strict=True):
        path.unlink()
        assert cause in message
        assert len(message) < 600
