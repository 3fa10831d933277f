"""The paper's tables stand where their text is, and the benchmark finds those places by name."""

import re
import shutil
import sys
from functools import partial
from unittest.mock import Mock

import numpy as np
import pytest

from benchmarks import paper
from benchmarks.tables import MANUAL, place, table

TABLE = re.compile(r"(?:^<!-- table: (\S+) -->\n\n)?((?:^\|.*\n)+)", re.MULTILINE)
SECTIONS = re.split(r"^## ", (MANUAL / "paper.md").read_text("utf-8"), flags=re.MULTILINE)


def cells(rows):
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows.splitlines()]


def table_beside(words):
    """The name and the cells of the one table in the one section that has these words."""
    [section] = [section for section in SECTIONS if words in section]
    [(name, rows)] = TABLE.findall(section)
    return name, cells(rows)


def named_tables(manual):
    pages = (page.read_text("utf-8") for page in manual.glob("*.md"))
    return {name: cells(rows) for text in pages for name, rows in TABLE.findall(text) if name}


@pytest.mark.parametrize("example", paper.SWEEPS)
def test_an_examples_table_stands_beside_its_picture(example):
    projections, epsilons = paper.SWEEPS[example]
    name, (header, _, *rows) = table_beside(f"images/paper-{example}.png")
    assert header == paper.HEADER
    assert [row[:2] for row in rows] == [[x, f"{e:g}"] for x in projections for e in epsilons]
    assert name == example


def test_the_differences_from_the_paper_are_listed():
    name, (header, *_) = table_beside("It differs from the printed text")
    assert (name, header) == ("", ["The paper", "Here"])


def test_the_benchmark_puts_each_table_in_a_place_that_fits_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pysat.pb", Mock())  # it needs the extra [benchmark]
    from benchmarks import matrices

    def sweep(path, name, projections, epsilons):
        return table(name, paper.HEADER, [[x, name] for x in projections for _ in epsilons])

    def measure(methods, draw, draws):
        return dict.fromkeys(methods, matrices.Runs(np.zeros(draws), np.ones(draws)))

    def outline(rows):
        return rows[0], [row[0] for row in rows]

    copy = shutil.copytree(MANUAL, tmp_path / "docs", ignore=shutil.ignore_patterns("images"))
    monkeypatch.setattr(paper, "sweep", sweep)
    monkeypatch.setattr(paper, "place", partial(place, manual=copy))
    monkeypatch.setattr(matrices, "measure", measure)
    monkeypatch.setattr(matrices, "_plot", lambda *_: None)
    monkeypatch.setattr(sys, "argv", ["paper", "--place", "--folder", str(tmp_path)])
    paper.main()

    before, after = named_tables(MANUAL), named_tables(copy)
    assert after.keys() == before.keys() > paper.SWEEPS.keys()
    for name in before:
        assert after[name] != before[name]
        assert outline(after[name]) == outline(before[name])


def page(**values):
    tables = (f"<!-- table: {name} -->\n\n| x |\n| --- |\n| {x} |\n" for name, x in values.items())
    return "\nText.\n\n".join(["| by hand |\n| --- |\n", *tables])


def test_only_the_table_of_that_name_is_replaced(tmp_path):
    (tmp_path / "a.md").write_text(page(ab=1, a=2, b=3), "utf-8")
    place("a", table("A title", ["x"], [[r"ε \1"]]), tmp_path)
    assert (tmp_path / "a.md").read_text("utf-8") == page(ab=1, a=r"ε \1", b=3)


@pytest.mark.parametrize(("name", "count"), [("absent", 0), ("twice", 2)])
def test_a_name_needs_exactly_one_place(tmp_path, name, count):
    for file in ("a.md", "b.md"):
        (tmp_path / file).write_text(page(twice=1), "utf-8")
    with pytest.raises(LookupError, match=f"marks {count} tables"):
        place(name, table("A title", ["x"], [["2"]]), tmp_path)
    assert {path.read_text("utf-8") for path in tmp_path.iterdir()} == {page(twice=1)}
