"""The command, run as a script would run it."""

import json
import runpy
import sys

import pytest


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs `python -m verirange` in this process, and gives its exit code and its output."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["verirange", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("verirange", run_name="__main__")
        return stop.value.code, capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def ask(run):
    """Runs a command with --json, expects an exit code, and gives the one object printed."""

    def ask(*arguments, code=0):
        found, output = run(*arguments, "--json")
        assert found == code
        return json.loads(output, parse_constant=pytest.fail)

    return ask
