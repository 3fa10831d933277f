"""Paths that lead nowhere, and the permissions of a file that is replaced."""

import os
import stat
import struct
from pathlib import Path

import pytest

import verirange as vr
from verirange.examples import example_text
from verirange.files.writing import replacing


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture(scope="module")
def result():
    return vr.range_of(vr.Problem.example("linear"))


def mode(file):
    return stat.S_IMODE(os.stat(file).st_mode)


def old_file(permissions):
    Path("a").write_text("old")
    os.chmod("a", permissions)


def overwrite(path="a"):
    with replacing(path) as stream:
        stream.write(b"new")
    assert Path("a").read_text() == "new"


def refuse(*_):
    raise PermissionError


@pytest.mark.parametrize("path", ["~nosuchuser/a.csv", "loop.csv", "loop.csv/a.csv", "a\0.csv"])
def test_a_path_that_leads_nowhere_is_bad_input(result, path):
    os.symlink("loop.csv", "loop.csv")
    readers = (vr.Problem.load, vr.Certificate.load, vr.check, vr.rank)
    for use in (*readers, result.certificate.save, result.save_boxes):
        with pytest.raises(vr.InputError) as caught:
            use(path)
        assert path in str(caught.value)
    assert os.listdir() == ["loop.csv"]


def test_a_file_may_be_named_with_a_tilde():
    Path("~draft.toml").write_text(example_text("linear"), encoding="utf-8")
    assert vr.Problem.load("~draft.toml") == vr.Problem.example("linear")


def test_a_new_file_follows_the_umask():
    overwrite()
    assert mode("a") == 0o644


@pytest.mark.parametrize("permissions", [0o600, 0o640, 0o400, 0o666, 0o755])
def test_a_file_keeps_its_permissions_and_the_scratch_file_has_no_more(monkeypatch, permissions):
    old_file(permissions)
    plain, at_birth = os.open, []

    def watched(*arguments, **keywords):
        descriptor = plain(*arguments, **keywords)
        at_birth.append(mode(descriptor))
        return descriptor

    monkeypatch.setattr(os, "open", watched)
    overwrite()
    assert (at_birth, mode("a")) == ([permissions & 0o700], permissions)


def test_a_link_stays_a_link_and_its_file_keeps_its_permissions():
    old_file(0o600)
    os.symlink("a", "link")
    overwrite("link")
    assert (os.readlink("link"), mode("a")) == ("a", 0o600)


@pytest.mark.skipif(os.geteuid() != 0, reason="needs to give a file away")
def test_a_file_keeps_its_group_or_else_admits_none(monkeypatch):
    old_file(0o640)
    os.chown("a", 1234, 5678)
    overwrite()
    assert (os.stat("a").st_uid, os.stat("a").st_gid, mode("a")) == (1234, 5678, 0o640)
    monkeypatch.setattr(os, "fchown", refuse)
    overwrite()
    assert mode("a") == 0o600


def test_a_file_system_without_permissions_is_no_error(monkeypatch):
    old_file(0o644)
    monkeypatch.setattr(os, "fchmod", refuse)
    overwrite()
    assert mode("a") == 0o600


def test_an_access_list_is_kept_and_none_is_gained():
    own, handed_down = "system.posix_acl_access", "system.posix_acl_default"
    entries = [(0x01, 6, -1), (0x02, 6, 1234), (0x04, 0, -1), (0x10, 6, -1), (0x20, 0, -1)]
    admits_one = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    old_file(0o640)
    try:
        os.setxattr(".", handed_down, admits_one)
    except (AttributeError, OSError):
        pytest.skip("needs a file system with access lists")
    overwrite()
    assert own not in os.listxattr("a")
    os.setxattr("a", own, admits_one)
    overwrite()
    assert os.getxattr("a", own) == admits_one
