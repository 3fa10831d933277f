"""The certificate's file: exact round trips, refusals of any other bytes, and an atomic save."""

import gzip
import json
import math
import os
import random
import subprocess
import sys
from fractions import Fraction
from functools import reduce
from operator import getitem

import pytest
from attrs import evolve
from by_hand import ALL, LINE, UNIT, altered, brackets, covered, paves, problem, sheet
from by_hand.valid import SINCE_2, VALID
from hypothesis import given
from hypothesis import strategies as st

from verirange import Certificate, InputError, InvalidCertificate, check
from verirange.base import quotas
from verirange.kernel.claims import Rule, Tree
from verirange.kernel.rules.matrices import RankClaim
from verirange.readers.matrices.file import matrix_of

RANK = Certificate(
    matrix_of([[1, 2], [1, ("2.9", 3)]]),
    RankClaim((0, 1), (0, 1), (0, 1), (), "h-matrix", (Fraction(5, 2), Fraction(1))),
)
EVERY = VALID | {
    "rank": RANK,
    "formulas": brackets(problem("atan2(θ, pi)^-2; 1e-5000", θ="-pi/2, 0.1"), [ALL] * 4),
    "one constant twice": brackets(problem("1; 1", x="0, 1"), [ALL] * 4),
}
RANGE, QUERY = VALID["window"], VALID["not within"]
TEXT = QUERY.to_bytes()
PACKED = gzip.compress(TEXT, mtime=0)


def refusal(data):
    with pytest.raises(InputError) as caught:
        Certificate.from_bytes(data)
    return str(caught.value)


def edited(certificate, path, value):
    """The file with one value replaced, or with ... removed."""
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    document = json.loads(certificate.to_bytes())
    owner = reduce(getitem, steps, document)
    owner[last] = value
    if value is ...:
        del owner[last]
    return json.dumps(document).encode()


# Round trips


@pytest.mark.parametrize("kind", EVERY)
def test_a_round_trip_is_exact(kind, tmp_path):
    certificate, text = EVERY[kind], EVERY[kind].to_bytes()
    for name, unpack in (("proof.JSON", bytes), ("proof.cert", gzip.decompress)):
        certificate.save(tmp_path / name)
        assert unpack((tmp_path / name).read_bytes()) == text
        loaded = Certificate.load(tmp_path / name)
        assert loaded.to_bytes() == text
        assert (
            check(loaded, certificate.subject if kind != "rank" else None).statement
            == check(certificate).statement
        )


@given(st.lists(st.floats(allow_nan=False), min_size=4, max_size=4))
def test_every_double_comes_back_to_the_bit(ends):
    certificate = brackets(LINE, ends)
    loaded = Certificate.from_bytes(certificate.to_bytes())
    assert loaded.claim.brackets.tobytes() == certificate.claim.brackets.tobytes()


def test_a_packed_file_holds_no_name_or_time(tmp_path):
    QUERY.save(tmp_path / "proof.cert")
    assert (tmp_path / "proof.cert").read_bytes()[3:8] == bytes(5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_file_that_an_editor_saved_again(encoding):
    data = TEXT.decode().replace("\n", "\r\n").encode(encoding)
    assert Certificate.from_bytes(data).to_bytes() == TEXT


# Arbitrary bytes


def is_read_or_refused(data):
    """Any error but InputError passes through, to fail the test."""
    try:
        text = Certificate.from_bytes(data).to_bytes()
    except InputError as error:
        return 0 < len(str(error)) < 500 and str(error).isprintable()
    return Certificate.from_bytes(text).to_bytes() == text


@given(st.sampled_from([b"", PACKED[:2], PACKED[:10], PACKED, TEXT[:90]]), st.binary())
def test_arbitrary_bytes(start, rest):
    assert is_read_or_refused(start + rest)
    assert is_read_or_refused(gzip.compress(start + rest))


@pytest.mark.parametrize("data", [TEXT.rstrip(), PACKED], ids=["plain", "packed"])
def test_a_file_cut_short_anywhere(data):
    assert all("damaged" in refusal(data[:length]) for length in range(len(data)))


@pytest.mark.parametrize("data", [TEXT, PACKED], ids=["plain", "packed"])
def test_a_file_with_any_one_byte_changed(data):
    rng = random.Random(0)
    for i in range(len(data)):
        for byte in (data[i] ^ 1 << rng.randrange(8), rng.choice(b'0-e",[]{}\\ ')):
            assert is_read_or_refused(data[:i] + bytes([byte]) + data[i + 1 :])


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text()
    | st.sampled_from(["inf", "1/2", "var", "const"]),
    lambda items: (
        st.lists(items, max_size=3) | st.fixed_dictionaries({"shape": items, "data": items})
    ),
    max_leaves=5,
)


@given(VALUES)
def test_any_value_in_any_kind_of_field(value):
    for path in (
        *("version", "kind", "subject.graph", "subject.graph.nodes", "subject.graph.nodes.0.0"),
        *("subject.outputs", "claim.question", "claim.holds", "claim.target.0.lo"),
        *("claim.witness.image", "claim.witness.image.shape", "claim.witness.image.data.0"),
    ):
        assert is_read_or_refused(edited(QUERY, path, value))


# Refusals


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"[variables]", "this is not a verirange certificate, or it is damaged"),
        (b"[]", "this is not a verirange certificate"),
        (b"\xff" + TEXT, "it is damaged ('utf-8' codec"),
        (b"[" * 100_000, "it is damaged (maximum recursion depth"),
        (gzip.compress(PACKED), "it is damaged"),
        (PACKED[:-8] + bytes(8), "the file is damaged or cut short (CRC check failed"),
        (PACKED + b"more", "the file is damaged or cut short"),
        (
            TEXT.replace(b'"holds": false', b'"holds": false, "holds": true'),
            "a field appears twice",
        ),
        (TEXT.replace(b"0.5", b"NaN"), "NaN is no number"),
        (TEXT.replace(b"0.5", b"-Infinity"), "-Infinity is no number"),
        (TEXT.replace(b"0.5", b"9" * 5000), "it is damaged (Exceeds the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bytes_that_are_no_certificate(data, reason):
    assert reason in refusal(data)


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        ("format", "another", "this is not a verirange certificate"),
        ("version", 0, "this verirange reads versions 1 to 3, not 0"),
        ("version", 4, "this verirange reads versions 1 to 3, not 4"),
        ("version", True, "this verirange reads versions 1 to 3, not True"),
        ("version", ..., "this verirange reads versions 1 to 3, not None"),
        ("kind", "lemma", "kind: expected one of range, query, bounds, rank"),
        ("kind", [], "kind: expected one of range, query, bounds, rank"),
        ("claim", ..., "expected the fields format, version, kind, subject and claim"),
        ("trusted", True, "expected the fields format, version, kind, subject and claim"),
        ("claim.holds", ..., "claim: the field 'holds' is missing"),
        ("claim.note", "", "claim: the field 'note' is unknown"),
        ("claim.witness.image.shape", ..., "claim.witness.image: the field 'shape' is missing"),
    ],
)
def test_a_wrong_header_or_set_of_fields(path, value, reason):
    assert refusal(edited(QUERY, path, value)) == reason


def table(*data, shape=None):
    return {"shape": [len(data)] if shape is None else shape, "data": data}


COVER = "claim.sheets.0.cover"


@pytest.mark.parametrize(
    ("certificate", "path", "value", "reason"),
    [
        (QUERY, "claim", [], "expected an object, found a list"),
        (QUERY, "claim.exclusions", {}, "expected a list, found an object"),
        (QUERY, "claim.question", "is", "expected contains or within or avoids, found 'is'"),
        (QUERY, "claim.holds", 1, "expected a value of type bool, found 1"),
        (QUERY, "subject.outputs.0", 1, "a name must be a string"),
        (QUERY, "subject.outputs.0", "f\nproved", "'f\\nproved' cannot be a name"),
        (QUERY, "subject.outputs.0", "f" * 201, "a name may have at most 200 characters"),
        *[
            (QUERY, "claim.target.0.hi", text, 'expected an exact number such as "-3/10"')
            for text in ("0.1", "1/0", "1/-2", "1\n", "١", "9" * 13_001)
        ],
        (QUERY, "claim.target.0.hi", "9" * 13_000, "expected at most 40,000 bits"),
        (QUERY, "claim.target.0.hi", 1, "expected an object, found 1"),
        (QUERY, "subject.graph.nodes.0", [], "expected an operation"),
        (QUERY, "subject.graph.nodes.0", ["add", 0, 0, 0, 0], "expected an operation"),
        (QUERY, "subject.graph.nodes.0", ["var"], "expected a value of type int, found None"),
        (QUERY, "subject.graph.nodes.0", ["const", 0.5], "expected an exact number"),
        (QUERY, "subject.graph.nodes.0", ["neg", "0"], "expected a value of type int"),
        (QUERY, "subject.graph.nodes.0", [[], 0], "a name must be a string"),
        *[
            (RANGE, "claim.grid.origin.0", number, "expected a value of type int")
            for number in (2**62, -(2**64), 1.0, True)
        ],
        (RANGE, "claim.inner_volume", "nan", "expected numbers, found 'nan'"),
        (RANGE, "claim.inner_volume", 10**400, "a number or a size is too large"),
        (RANGE, f"{COVER}.tree.rules", ["cover", "axiom"], "expected a list of the names split, "),
        (RANGE, f"{COVER}.tree.rules", [[]], "expected a list of the names"),
        (RANGE, f"{COVER}.tree.rules", {"cover": 1}, "expected a list of the names"),
        (RANGE, f"{COVER}.tree.axes", table(0.0), "expected integers, found 0.0"),
        (RANGE, f"{COVER}.tree.axes", table("inf"), "expected integers, found 'inf'"),
        (RANGE, f"{COVER}.tree.axes", table(2**63), "a number or a size is too large"),
        (RANGE, f"{COVER}.offsets", table(0, True), "expected numbers, found True"),
        (RANGE, f"{COVER}.offsets", table([0]), "expected numbers, found a list"),
        (RANGE, f"{COVER}.offsets", table(0, shape=[2]), "expected a list of 2 numbers"),
        (RANGE, f"{COVER}.offsets", table(0, shape=[1] * 4), "expected a shape of up to three"),
        (RANGE, f"{COVER}.offsets", table(0, shape=[-1, -1]), "expected a size, found -1"),
        (RANGE, f"{COVER}.offsets", table(shape=[2**40, 0]), "expected a size"),
        (RANK, "subject.lo.0.0", 1, "expected an exact number"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_value_of_the_wrong_form_is_refused_with_its_place(certificate, path, value, reason):
    place = "".join(f"[{step}]" if step.isdigit() else f".{step}" for step in path.split("."))
    assert refusal(edited(certificate, path, value)).startswith(f"{place[1:]}: {reason}")


def test_a_refusal_names_the_file(tmp_path):
    (tmp_path / "empty").touch()
    for name, reason in [
        ("empty", "empty: this is not a verirange certificate"),
        ("absent", "cannot read .*absent"),
        ("nul\0", "cannot read"),
        (".", "cannot read"),
    ]:
        with pytest.raises(InputError, match=reason):
            check(tmp_path / name)


# Quotas

CHECKER = """
import resource, sys
from verirange import InputError
from verirange import InvalidCertificate
from verirange import check
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for path in sys.argv[1:]:
    try:
        print(check(path))
    except (InputError, InvalidCertificate) as error:
        print(error)
"""


def repeated(piece, millions):
    """A gzip file may have many members, so a huge one costs little to make."""
    return gzip.compress(piece * 10**6) * millions


def ladder(depth):
    rules = [Rule.SPLIT, *[Rule.COVER, Rule.SPLIT] * (depth - 1), Rule.COVER, Rule.COVER]
    return Tree(rules, [0] * depth, [0.5] * depth)


def past_the_quotas():
    one_wall = paves(LINE, sheet(covered(UNIT)))
    yield repeated(b" ", 10_000), "at most 400 MiB, unpacked"
    yield repeated(b"0,", 17), "at most 16,000,000 values"
    yield gzip.compress(b"[") + repeated(b'"a text",', 15), "memory"
    yield repeated(b"[],", 2), "at most 1,000,000 lists and objects"
    yield repeated(b'{"":', 2), "at most 1,000,000 lists and objects"
    yield edited(VALID["tiles"], "claim.grid.shape", [2**28, 2**28]), "at most 4,194,304 rows"
    yield edited(one_wall, "claim.grid.shape", [2**61]), "the grid is too many units long"
    hollow = table(shape=[quotas.CERTIFICATE_VALUES, quotas.CERTIFICATE_VALUES, 0])
    yield edited(one_wall, "claim.sheets.0.seeds", hollow), "the boxes of inputs has shape"
    yield (
        edited(one_wall, "subject.graph.nodes", [["var", 0]] * (quotas.NODES + 1)),
        "200,000 items",
    )
    deep = altered(one_wall, f"{COVER}.tree", ladder(quotas.TREE_DEPTH + 1))
    yield deep.to_bytes(), "more than 20,000 levels deep"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_files_past_the_quotas_are_refused_under_a_cap_on_memory(tmp_path):
    reasons = {}
    for i, (data, reason) in enumerate(past_the_quotas()):
        (tmp_path / str(i)).write_bytes(data)
        reasons[tmp_path / str(i)] = reason
    with (tmp_path / "sparse").open("wb") as stream:
        stream.truncate(10 * quotas.CERTIFICATE_BYTES)
    reasons[tmp_path / "sparse"] = "at most 400 MiB, unpacked"
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}
    command = [sys.executable, "-c", CHECKER, *reasons]
    messages = subprocess.check_output(command, env=environment, encoding="utf-8").splitlines()
    for reason, message in zip(reasons.values(), messages, strict=True):
        assert reason in message


@pytest.mark.parametrize("data", [TEXT, PACKED], ids=["plain", "packed"])
@pytest.mark.parametrize(
    ("quota", "needed"),
    [
        ("CERTIFICATE_BYTES", len(TEXT)),
        ("CERTIFICATE_VALUES", TEXT.count(b",")),
        ("CERTIFICATE_LISTS", TEXT.count(b"[") + TEXT.count(b"{")),
    ],
)
def test_a_quota_holds_to_the_unit(monkeypatch, data, quota, needed):
    monkeypatch.setattr(quotas, quota, needed)
    assert Certificate.from_bytes(data).to_bytes() == TEXT
    monkeypatch.setattr(quotas, quota, needed - 1)
    assert "at most" in refusal(data)


# Saving


@pytest.mark.parametrize("step", ["gzip.compress", "os.fsync", "pathlib.Path.replace"])
@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (OSError(28, "No space left on device"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_save_that_fails_leaves_the_old_file(tmp_path, monkeypatch, step, failure, raised):
    def fail(*_, **__):
        raise failure

    path = tmp_path / "proof.cert"
    path.write_bytes(PACKED)
    with monkeypatch.context() as patch, pytest.raises(raised):
        patch.setattr(step, fail)
        RANGE.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == PACKED


def test_a_reader_sees_the_old_file_until_the_new_one_is_whole(tmp_path, monkeypatch):
    path, seen = tmp_path / "proof.json", []
    QUERY.save(path)
    monkeypatch.setattr(
        os, "fsync", lambda file: seen.append((path.read_bytes(), os.fstat(file).st_size))
    )
    RANGE.save(path)
    assert seen == [(TEXT, len(RANGE.to_bytes()))]
    assert path.read_bytes() == RANGE.to_bytes()


def test_nan_is_never_written(tmp_path):
    with pytest.raises(ValueError, match="Out of range float"):
        altered(RANGE, "claim.inner_volume", math.nan).save(tmp_path / "proof.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "reason"), [(".", "it is a folder"), ("a/b", "there is no folder")]
)
def test_a_place_that_cannot_be_written(tmp_path, name, reason):
    with pytest.raises(InputError, match=f"cannot write .*: {reason}"):
        QUERY.save(tmp_path / name)


# Versions


def as_version_1(certificate, *, keeping=None):
    """The file without the fields that are new since version 1."""
    dropped = {"cuts", "buried", "edges", "stages", "ranges", "combinations", "solutions"}
    dropped = (dropped | {"wording", "jumps", "mechanism", "ceiling"}) - {keeping}
    dropped |= {"parts", "models", "loops"}

    def older(fields):
        return fields if "axes" in fields else {k: v for k, v in fields.items() if k not in dropped}

    document = json.loads(certificate.to_bytes(), object_hook=older)
    return json.dumps(document | {"version": 1}).encode()


@pytest.mark.parametrize("kind", [kind for kind in VALID if kind not in SINCE_2])
def test_version_1_is_read_as_a_file_that_uses_nothing_newer(kind):
    certificate = VALID[kind]
    if certificate.kind != "rank":
        certificate = evolve(certificate, subject=evolve(certificate.subject, wording=None))
    assert Certificate.from_bytes(as_version_1(VALID[kind])).to_bytes() == certificate.to_bytes()


@pytest.mark.parametrize(
    "field",
    [
        "cuts",
        "buried",
        "edges",
        "stages",
        "combinations",
        "solutions",
        "wording",
        "jumps",
        "mechanism",
    ],
)
def test_version_1_has_no_field_of_version_2(field):
    reason = refusal(as_version_1(VALID["edge"], keeping=field))
    assert reason.endswith(f"the field '{field}' is unknown")


def test_version_1_has_no_edge_rule():
    with pytest.raises(InvalidCertificate, match="its edge leaves have no table"):
        check(Certificate.from_bytes(as_version_1(VALID["edge on rows"])))
