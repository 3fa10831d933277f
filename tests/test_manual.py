"""The manual's snippets run, page by page in an empty folder, and its links and limits are right.

A ```python block is run, and so is a ```sh block unless it sets the project up. A ```json block is
a certificate. A ```toml block is a problem; if its first line is a comment with a file name, it is
saved under that name. In a ```console block, each "$ " command must print the text below it,
numbers aside.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import verirange as vr
from verirange.base import quotas

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("proofs/**/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SET_UP = ("make ", "pip install ")


def shell(code, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "MPLBACKEND": "agg", "PYTHONIOENCODING": "utf-8"}
    return subprocess.run(
        ["bash", "-ec", code], cwd=folder, env=env, capture_output=True, encoding="utf-8"
    )


def shape(text):
    """A text with its numbers blanked, since times and last digits vary from machine to machine."""
    return re.sub(r"-?\d[\d.,]*(e[-+]?\d+)?", "#", text).split()


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=name_of
)
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": "snippet"}
    for i, (language, code) in enumerate(BLOCK.findall(page.read_text("utf-8"))):
        if file := re.match(r"# (\S+\.toml)\n", code):
            Path(file[1]).write_text(code, "utf-8")
        if language == "toml":
            assert vr.Problem.parse(code).outputs
        elif language == "json":
            Path("example.json").write_text(code, "utf-8")
            assert vr.check("example.json").steps
        elif language == "python":
            (source := tmp_path / f"snippet{i}.py").write_text(code, "utf-8")
            exec(compile(code, source, "exec"), names)
        elif language == "sh" and not code.startswith(SET_UP):
            done = shell(code, tmp_path)
            assert done.returncode == 0, done.stderr
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*)", code, re.MULTILINE):
                assert shape(shell(f"{command} 2>&1", tmp_path).stdout) == shape(shown), command


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_quota_is_stated():
    page = (ROOT / "docs/limits.md").read_text("utf-8")
    for name, value in vars(quotas).items():
        if name.isupper():
            shown = f"{value >> 20} MiB" if name.endswith("BYTES") else f"{value:,}"
            assert re.search(rf"\| {shown} \| `{name}` \|", page), name
