"""Names in any script, from files in any encoding."""

from pathlib import Path

import pytest

import verirange as vr
from verirange import Problem
from verirange.kernel.wording import vouched

FAULTS = Path(__file__).parents[2] / "faults"
SMALL = (FAULTS / "arm.xml").read_text()


@pytest.fixture
def saved(tmp_path):
    def saved(name, encoding="utf-8", declared=None):
        text = SMALL.replace("UTF-8", declared or encoding).replace("elbow", name)
        (path := tmp_path / "r.urdf").write_bytes(text.replace("tool", name).encode(encoding))
        return path

    return saved


def variables(problem):
    return [span.name for span in problem.variables]


def test_latin_1():
    problem = Problem.robot(FAULTS / "latin1.urdf", "Greifer_ä", limits="coudé=[0,1]")
    assert (variables(problem), problem.warnings) == (["shoulder", "coudé"], ())


@pytest.mark.parametrize(
    ("name", "encoding", "declared"),
    [
        ("локоть", "windows-1251", None),
        ("локоть", "KOI8-R", None),
        ("肘关节", "GBK", None),
        ("爪", "GBK", None),  # these two bytes are valid UTF-8 too
        ("關節", "gbk", "GB2312"),
        ("ひじ表", "Shift_JIS", None),
        ("ひじ", "cp932", "Windows-31J"),
        ("ひじ", "ISO-2022-JP", None),
        ("팔꿈치", "EUC-KR", None),
        ("cœur", "cp1252", "ISO-8859-1"),
        ("локоть", "UTF-16", None),
        ("локоть", "utf-16-be", "UTF-16"),
        ("coudé", "utf-8", "ISO-8859-1"),
        ("肘部", "utf-8", "GBK"),
        *(("coudé", "utf-8", x) for x in ("UTF-16", "ascii", "none", "hex", "cp037", "idna")),
    ],
)
def test_the_declared_encoding_is_taken_if_the_file_is_in_it(saved, name, encoding, declared):
    problem = Problem.robot(saved(name, encoding, declared), name)
    assert (variables(problem), problem.warnings) == (["shoulder", name], ())


def test_a_code_page_that_is_not_declared_is_not_guessed(saved):
    problem = Problem.robot(saved("локоть", "cp1251", "UTF-8"))
    assert variables(problem) == ["shoulder", "______"]
    assert "letters of an unknown code page" in problem.warnings[0]


@pytest.mark.parametrize(
    ("name", "variable"), [("локоть-1", "локоть_1"), ("肘 关节", "肘_关节"), ("2é²", "q_2é_")]
)
def test_a_name_that_suits_no_formula_keeps_its_letters(saved, name, variable):
    problem = Problem.robot(saved(name)).where(f"{variable} <= 1")
    assert variables(problem) == ["shoulder", variable]
    assert vouched(problem)
    assert Problem.parse(problem.to_toml()) == problem


@pytest.mark.parametrize("name", ["latin1", "cyrillic", "gbk"])
def test_a_certificate_with_underscores_for_letters_still_fits_its_file(name):
    result = vr.check(FAULTS / f"{name}-underscores.cert", FAULTS / f"{name}.urdf")
    assert result.verdict == "proved"
    assert variables(result.problem) != variables(Problem.load(FAULTS / f"{name}.urdf"))


def test_it_fits_no_other_robot():
    other = Problem.robot(FAULTS / "latin1.urdf", limits="coudé=[0,1]")
    for problem in (other, FAULTS / "arm.xml"):
        with pytest.raises(vr.InvalidCertificate, match="its variables differ"):
            vr.check(FAULTS / "latin1-underscores.cert", problem)


def test_a_constraint_may_still_use_the_underscores():
    problem = Problem.load(FAULTS / "latin1.urdf")
    assert problem.where("coud_ <= 1") == problem.where("coudé <= 1")
    for name, old in (("cyrillic", "______1"), ("gbk", "___")):  # either joint might be meant
        with pytest.raises(vr.InputError, match="unknown name"):
            Problem.load(FAULTS / f"{name}.urdf").where(f"{old} <= 1")
