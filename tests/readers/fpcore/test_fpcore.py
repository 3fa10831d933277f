"""What the cores of an FPCore file mean, and why one is refused."""

import json
from fractions import Fraction
from pathlib import Path

import oracle
import pytest

import verirange as vr
from verirange.base import quotas
from verirange.cli import main
from verirange.readers.fpcore.cores import cores_in

FAULTS = Path(__file__).parents[2] / "faults"
BOX = "(and (<= -4 x 4) (<= -4 y 4))"
POINTS = [(Fraction(x, 2), Fraction(y)) for x in (-3, 0, 1, 2) for y in (-1, 0, 1, 3)]


@pytest.fixture
def load(tmp_path):
    def loaded(text, *name, **options):
        (path := tmp_path / "some.fpcore").write_text(text, "utf-8")
        return vr.Problem.load(path, *name, **options)

    return loaded


def refusal(load, text, *name, **options):
    with pytest.raises(vr.InputError) as caught:
        load(text, *name, **options)
    return str(caught.value).partition("some.fpcore")[2]


def values(problem):
    return [oracle.values(problem.graph, point)[0] for point in POINTS]


@pytest.mark.parametrize(
    ("body", "formula"),
    [
        ("(+ .5 1e-1 3/4 -0x1.8p-2 0X.8 +2. (digits 3 -1 7) x)", "0.6 + 3/4 - 3/8 + 2.5 + 3/7 + x"),
        ("(* PI_2 (- x) (/ M_2_SQRTPI E))", "pi/2*-x*(2/sqrt(pi)/exp(1))"),
        ("(fma x (pow y 3) (fdim x y))", "x*y^3 + max(x - y, 0)"),
        ("(atan2 (fmin x y) (hypot (cbrt x) (erf y)))", "atan2(min(x, y), hypot(cbrt(x), erf(y)))"),
        ("(copysign x (- y 1/2))", "abs(x)*sign(y - 1/2)"),
        ("(! :precision binary32 (cast (sqrt x)))", "sqrt(x)"),
        ("(let ([x y] [y x]) (- x y))", "y - x"),
        ("(let* ([x y] [y (* 2 x)]) (- x y))", "-y"),
        ("(let ([PI 3]) (+ (let ([x 1]) x) (* PI x)))", "1 + 3*x"),
        ("(while (< i 2) ([i 0 (+ i 1)] [a x (+ a i)]) a)", "x + 1"),
        ("(while* (< i 2) ([i 0 (+ i 1)] [a x (+ a i)]) a)", "x + 3"),
        ("(while (< t PI) ([t 0 (+ t SQRT2)] [a x (* a y)]) a)", "x*y^3"),
        ("(for ([i 2] [j 3]) ([a x (+ a (* (+ i 1) j))] [b 0 a]) (+ a b))", "2*x + 14"),
        ("(for* ([i 3]) ([a x (+ a (fmod i 2))] [b 0 a]) (+ a b))", "2*x + 2"),
        ("(* x (round -2.5) (nearbyint 2.5) (floor -1/2) (remainder 5 3))", "-6*x"),
        ("(ref (array x y) 1)", "y"),
        ("(+ (for ([x 3]) ([s y (+ s x)]) s) x)", "y + 3 + x"),
        ("(for ([i 2]) ([s x (+ s i)]) (let ([i 5]) (+ s i)))", "x + 6"),
        ("(let ([i 2]) (for ([i 3] [j i]) ([s x (+ s 1)]) s))", "x + 6"),
        ("(* x (! :round toZero (nearbyint 2.7)) (nearbyint 2.7))", "6*x"),
        ("(! :round toPositive (* x (! :precision binary32 (nearbyint 2.1))))", "3*x"),
        ("(! :round nearestAway (* x (nearbyint -2.5)))", "-3*x"),
        ("(* x (! :precision integer (+ (/ 6 3) (if (< y 0) 1 2))))", "x*where(y < 0, 3, 4)"),
        ("(! :precision integer (! :precision binary64 (/ x 2)))", "x/2"),
        ("(! :precision (fixed -8 16) (/ x 2))", "x/2"),
        ("(if (< 1 2) x (log -1))", "x"),
        ("(if (< x y) 1 2)", "where(x < y, 1, 2)"),
        ("(if (>= x y 0) 1 2)", "where(x >= y, where(y >= 0, 1, 2), 2)"),
        ("(if (!= x y 1) 1 2)", "where(x == y, 2, where(x == 1, 2, where(y == 1, 2, 1)))"),
        ("(if (not (or (== x 0) (> y 0))) (/ y x) 7)", "where(x == 0, 7, where(y > 0, 7, y/x))"),
        ("(if (and (> x 0) (< (log x) 0)) 1 2)", "where(x > 0, where(x < 1, 1, 2), 2)"),
        ("(if (if (< x 0) (< y 1) FALSE) 1 2)", "where(x < 0, where(y < 1, 1, 2), 2)"),
        ("(if (isnan x) 1 (twice y))", "2*y"),
    ],
)
def test_an_expression_means_its_formula(load, body, formula):
    core = load(f"(FPCore twice (x) (+ x x)) (FPCore it (x y) :pre {BOX} {body})", "it")
    written = vr.Problem.parse(f'[variables]\nx = [-4, 4]\ny = [-4, 4]\n[outputs]\nf = "{formula}"')
    assert (core.variables, core.outputs, core.constraints) == (written.variables, ("f",), ())
    assert values(core) == values(written)


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("(<= (+ x y) 1)", lambda x, y: x + y <= 1),
        ("(> x y)", lambda x, y: x >= y),
        ("(not (< x y 1))", lambda x, y: not x < y < 1),
        ("(== x y)", lambda x, y: x == y),
        ("(or (<= x -1) (and (== y 1) (>= x 1/2)))", lambda x, y: x <= -1 or (y == 1 and x >= 0.5)),
        ("(or (!= x 0) (< y 0))", lambda x, y: True),
        ("(let ([s (* x y)]) (<= -1 s 0))", lambda x, y: -1 <= x * y <= 0),
    ],
)
def test_a_precondition_is_kept_as_its_closure(load, condition, holds):
    problem = load(f"(FPCore (x y) :pre {BOX} :pre {condition} x)")
    assert [bool(oracle.images(problem, [point])) for point in POINTS] == [
        holds(*point) for point in POINTS
    ]


def test_the_tightest_limits_hold(load):
    text = "(FPCore (x y) :pre (and (< 0 x 9) (>= (* 2 PI) x 1/3) (== y 0.1)) x)"
    assert oracle.limits(load(text).variables) == [
        (Fraction(1, 3), 2 * oracle.PI),
        (Fraction(1, 10), Fraction(1, 10)),
    ]
    assert oracle.limits(load(text, limits={"x": (-5, 2)}).variables)[0] == (Fraction(1, 3), 2)
    assert not load(text).constraints


@pytest.mark.parametrize(
    ("condition", "words"),
    [("TRUE", []), ("(< x 1)", ["strict"]), ("(not (<= x 0))", ["strict"]), ("(!= x 0)", ["!="])],
)
def test_a_note_says_what_was_closed_also_after_a_check(load, condition, words):
    result = vr.bounds(load(f"(FPCore (x) :pre (and (<= 0 x 1) {condition}) (if (< x 2) x 0))"))
    again = vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes()))
    assert again.notes == result.notes and len(result.notes) == len(words)
    assert all(word in note for word, note in zip(words, result.notes, strict=True))


def test_names(load):
    text = r"""(FPCore (x) x) (FPCore id (x) x) (FPCore (x) :name "a \"b\"" x) ; (FPCore
        (FPCore (x) :name "id" x) (FPCore (y* y_ f pi sin) :name "odd" (array y* y_))"""
    assert list(cores_in(text, "")) == ["core 1", "id", 'a "b"', "id (2)", "odd"]
    odd = load(text, "odd", limits=["y*=1", "y_=2", "f=3", "pi_=4", "sin=[0,1]"])
    assert [x.name for x in odd.variables] == ["y__", "y_", "f", "pi_", "sin_"]
    assert odd.outputs == ("f0", "f1") and vr.Problem.parse(odd.to_toml()) == odd
    assert "has 5 cores, so give a name" in refusal(load, text)
    assert refusal(load, text, "od").endswith("did you mean 'odd'?")


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("z", "line 2: 'z' is neither a variable here nor a number"),
        ("(sine x)", "line 2: unknown operation 'sine'; did you mean 'sin'?"),
        ("(sin x y)", "`sin` takes 1 argument, not 2"),
        ("(- x y 1)", "`-` takes 2 arguments, not 3"),
        ("(tgamma x)", "is not among the functions"),
        ("INFINITY", "is no real number"),
        ("1/0", "divides by zero"),
        ("1e99999", "exponent may be at most"),
        ("(digits 1 9999 99999999)", "at most 40,000 bits"),
        ("(floor x)", "only of exact constants"),
        ("(fmod 1 0)", "divides by zero"),
        ("(< x y)", "its value is true or false"),
        ("(+ x TRUE)", "expected a number"),
        ("(if x 1 2)", "expected a condition"),
        ("(if (< x 0) 1)", "this `if` has a part too few or too many"),
        ("(if (< x 0) 1 TRUE)", "of different kinds"),
        ("(let (x 1) x)", "expected a list of [name value]"),
        ("()", "expected an operation"),
        ("(ref (array x) 1)", "a constant index that lies within it"),
        ("(while TRUE () x)", "this loop never ends"),
        ("(while (< a 9) ([a x (+ a 1)]) a)", "depends on the inputs"),
        ("(for ([i x]) () x)", "depends on the inputs"),
        ("(while (< 0 1) () x)", "steps to unroll"),
        ("(for ([i 1e30] [j 0]) () x)", "steps to unroll"),
        ("(while (< i 99) ([i 0 (+ i 1)] [c (< x 0) (and c c)]) x)", "at most 256 comparisons"),
        ("(for ([x 3]) ([s 0 (+ s x)]) (+ s x))", "line 2: 'x' is the index of a `for`"),
        ("(for ([x 3]) ([s x (+ s 1)]) s)", "'x' is the index of a `for`"),
        ("(for* ([i 0]) ([s x s]) i)", "'i' is the index of a `for`"),
        ("(for ([i 3]) ([i 0 (+ i 2)]) x)", "has the name of another of its variables"),
        ("(for ([i 3] [i 2]) () x)", "has the name of another of its variables"),
        ("(let ([1 2]) (+ x 1))", "'1' cannot be a name"),
        ("(! :precision integer (cast x))", "line 2: this has the precision of an integer"),
        ("(* x (! :precision integer (/ 7 2)))", "the precision of an integer"),
        ("(* x (! :precision (fixed 0 8) 0.5))", "the precision of an integer"),
        ("(! :round up (nearbyint 0.5))", "line 2: unknown :round 'up'"),
        ("(fmin 1 (log x))", "line 2: `fmin` makes a number of NaN, and an argument is undefined"),
        ("(fmax (/ (sin x) x) 0)", "an argument may be undefined"),
        ("(if (< y 0) (fmax (sqrt x) 0) 1)", "`fmax` makes a number of NaN"),
        ("(pow (sqrt x) 0)", "makes a number of NaN"),
        ("(pow 1 (asin x))", "makes a number of NaN"),
        ("(copysign y (sqrt x))", "with the sign of NaN"),
        ("(if (< (sqrt x) 1) 1 2)", "this `if` is true or false even of NaN"),
        ("(if (or (< y 0) (!= (sqrt x) 1)) 1 2)", "this `if` is true or false even of NaN"),
        ("(it x y)", "its calls nest too deeply"),
    ],
)
def test_a_core_is_refused_with_its_reason(load, body, reason, monkeypatch):
    monkeypatch.setattr(quotas, "UNROLLED_STEPS", 5000)
    found = refusal(load, f"(FPCore it (x y) :pre {BOX}\n{body})")
    assert found.startswith(", 'it': ") and reason in found


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("; nothing", "there is no (FPCore …)"),
        ("\n(FPCore (x) x", "line 2: this ( is never closed"),
        ("(FPCore (x)\n x]", "line 2: this ] closes the ( of line 1"),
        (")", "closes nothing"),
        ('(FPCore (x) :name "a x)', "this string never ends"),
        ("(" * 300, "at most 200 deep"),
        ("x = 1", "expected (FPCore"),
        ("(FPCore (x))", "expected (FPCore"),
        ("(FPCore () 1)", "it has no arguments"),
        ("(FPCore (x x) x)", "is given twice"),
        ("(FPCore ((v 3)) v)", "tensors are not read"),
        ("(FPCore ((! :precision integer n)) :pre (<= 0 n 9) n)", "is an integer, so fix it"),
        ("(FPCore (n) :precision (fixed 0 8) :pre (<= 0 n 9) n)", "is an integer, so fix it"),
        ("(FPCore (x) :pre (and (<= -1 x 4) (not (< (sqrt x) 1))) x)", "negation is true of NaN"),
        ("(FPCore (x) :pre (and (<= -1 x 4) (<= (fmax (log x) 0) 1)) x)", "a number of NaN"),
        ("(FPCore (x y) :pre (>= x 0) x)", "limits on 'x', 'y'; give them, as in --limit"),
        ("(FPCore (x) :pre (<= 2 x 1) x)", "no value of 'x' lies within"),
        ("(FPCore (x) :pre (< 2 1) x)", "never holds"),
        ("(FPCore (x) :pre (<= 0 x 1e400) x)", "not provably a real number that a double holds"),
        ("(FPCore (x) :pre (or (< x 0) (< (sqrt x) 1)) x)", "may be undefined"),
    ],
)
def test_a_file_is_refused_with_its_reason(load, text, reason):
    assert reason in refusal(load, text)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("for-index", "'i' is the index of a `for`"),
        ("integer", "the argument 'n' is an integer, so fix it"),
        ("fmax", "`fmax` makes a number of NaN"),
    ],
)
def test_a_core_that_would_be_misread_is_refused(name, reason):
    with pytest.raises(vr.InputError, match=reason):
        vr.Problem.load(FAULTS / f"{name}.fpcore")


def test_an_argument_may_have_another_precision_than_its_core(load):
    text = """(FPCore ((! :precision binary64 x) n) :precision integer :pre (<= 0.5 x 1)
        (for ([i (+ n 1)]) ([s x (! :precision binary64 (/ s 2))]) s))"""
    assert vr.bounds(load(text, limits={"n": 1}))["f"].max == (0.25, 0.25)


@pytest.mark.parametrize(
    ("cores", "reason"),
    [
        ("(FPCore g (n) :precision integer n)", "the precision of an integer"),
        ("(FPCore g ((! :precision integer n)) n)", "the precision of an integer"),
        ("(FPCore g (x) x) (FPCore g (x) (- x))", "`g` names both a core and another core"),
        ("(FPCore g (x) (sin x)) (FPCore sin (x) x)", "`sin` names both a core and an operation"),
    ],
)
def test_a_call_is_refused_with_its_reason(load, cores, reason):
    assert reason in refusal(load, f"{cores} (FPCore it (x) :pre (<= 0 x 1) (g x))", "it")


@pytest.mark.parametrize(
    ("condition", "body", "warns"),
    [
        ("(>= x 0)", "(fmax (sqrt x) y)", False),
        ("(<= (log x) 1)", "(fmax (sqrt (+ x 1)) y)", False),
        ("TRUE", "(fmax (hypot x y) (sqrt (fmax x 0)))", False),
        ("TRUE", "(+ (sqrt x) (fmax (sqrt x) 1))", False),
        ("TRUE", "(let ([unused (fmax (sqrt x) 1)]) x)", False),
        ("TRUE", "(if (> x 1) (fmax (log x) y) 0)", False),
        ("TRUE", "(+ (copysign (sqrt x) y) (fdim (sqrt y) 1) (pow (log x) 2))", False),
        ("TRUE", "(if (> x 0) (fmax (log x) y) 0)", True),
        ("TRUE", "(if (< (/ x y) 1) 1 2)", True),
        ("(>= x y)", "(fmax (sqrt (- x y)) 1)", True),
    ],
)
def test_a_core_that_may_keep_nan_away_is_read(load, condition, body, warns):
    problem = load(f"(FPCore (x y) :pre (and {BOX} {condition})\n{body})")
    assert [x.startswith("At line 2: ") for x in problem.warnings] == [True] * warns


SUITE = """
(FPCore (x) :name "square" :pre (<= -1 x 2) (* x x))
(FPCore (x n) :name "power" :pre (<= 1 x 2) (for ([i n]) ([p 1 (* p x)]) p))
(FPCore (t) :name "gamma" :pre (<= 1 t 2) (tgamma t))
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "all.fpcore").write_text(SUITE, "utf-8")
    return lambda line: (main([*line.split(), "--json"]), json.loads(capsys.readouterr().out))


def test_a_core_that_is_refused_does_not_stop_the_others(command):
    code, found = command("bounds all.fpcore --limit n=3")
    square, power, gamma = found["cores"].values()
    assert (code, list(found["cores"])) == (3, ["square", "power", "gamma"])
    assert square["outputs"]["f"]["max"][0] == 4 and power["outputs"]["f"]["max"][0] == 8
    assert gamma == {"error": "line 4: `tgamma` is not among the functions that verirange has"}


def test_a_certificate_is_checked_against_its_core(command):
    assert command("bounds all.fpcore --name power --limit n=3 --certificate c")[0] == 0
    assert command("check c --problem all.fpcore --name power --limit n=3")[0] == 0
    assert command("check c --problem all.fpcore --name power --limit n=2")[0] == 1
    assert command("check c --problem all.fpcore --name square")[0] == 1


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("bounds all.fpcore --certificate c", "give its --name"),
        ("bounds all.fpcore --limit z=1", "no core of all.fpcore has the argument 'z'"),
        ("bounds all.fpcore --name square --limit n=1", "it has no argument 'n'"),
        ("bounds all.fpcore --tip hand", "--tip is for a robot's .urdf file"),
        ("range all.fpcore", "has 3 cores, so give a name"),
        ("bounds example:arm2 --name square", "--name is for an .fpcore file"),
    ],
)
def test_flags_that_do_not_fit(command, line, reason):
    code, found = command(line)
    assert code == 2 and reason in found["error"]
