"""Writing files so that a failure, or Ctrl-C, leaves the old one as it was."""

import os
import secrets
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from verirange.base.errors import InputError
from verirange.files.reading import cause_of, expanded

PICTURES = (".png", ".svg", ".pdf")
TABLES = (".npz", ".csv")
MESHES = (".stl", ".ply", ".obj", ".glb")

_OWNER, _GROUP, _OTHERS = 0o700, 0o070, 0o007
_NEW_FILE = 0o666  # less the umask
_ACCESS_LIST = "system.posix_acl_access"


def ending(path: str | PathLike[str], allowed: Sequence[str]) -> str:
    """The file name's ending, which tells the format to write."""
    if (suffix := Path(path).suffix.lower()) not in allowed:
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(allowed)}")
    return suffix


def target_of(path: str | PathLike[str]) -> Path:
    """The file that writing to the path would make or replace, with all links followed."""
    try:
        file = expanded(path)
        with suppress(FileNotFoundError, NotADirectoryError):
            file.stat()  # which finds a loop of links
        if _is_device(file):
            return file
        target = Path(os.path.realpath(file))
        if target.is_dir():
            raise ValueError("it is a folder")
        if not target.parent.is_dir():
            missing = target.parent if file.is_symlink() else Path(path).parent
            raise ValueError(f"there is no folder {missing}")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {cause_of(error)}") from None
    return target


def require_writable(path: str | PathLike[str]) -> None:
    """Fail now, before the long work, if the file could not be written later."""
    target = target_of(path)
    if not _is_device(target):
        with _writing(path), _scratch(target) as scratch:
            scratch.touch(exist_ok=False)


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose bytes become the file in one step, once all are written."""
    target = target_of(path)
    if _is_device(target):  # such as a pipe, which must be written to and not replaced
        with _writing(path), target.open("wb") as stream:
            yield stream
        return
    with _writing(path), _scratch(target) as scratch:
        old = target.stat() if target.exists() else None
        mode = old.st_mode & _OWNER if old else _NEW_FILE
        with open(scratch, "xb", opener=partial(os.open, mode=mode)) as stream:
            if old:
                _copy_permissions(target, old, stream.fileno())
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(target)


def _is_device(file: Path) -> bool:
    return file.exists() and not file.is_file() and not file.is_dir()


@contextmanager
def _writing(path: str | PathLike[str]) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # the reader has had enough, which is no fault of the path
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {cause_of(error)}") from None


@contextmanager
def _scratch(target: Path) -> Iterator[Path]:
    """An unused name beside the file."""
    scratch = target.with_name(f".verirange-{secrets.token_hex(8)}")
    try:
        yield scratch
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()


def _copy_permissions(source: Path, old: os.stat_result, descriptor: int) -> None:
    """Open a private file to those whom the old one admits. Where that is refused, to fewer."""
    if sys.platform == "win32":  # there a file takes the permissions of its folder
        return
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError):
            os.fchown(descriptor, owner, group)
    same_group = os.fstat(descriptor).st_gid == old.st_gid
    if sys.platform == "linux":
        with suppress(OSError):
            os.removexattr(descriptor, _ACCESS_LIST)  # one that the folder handed down
        if same_group:
            with suppress(OSError):
                os.setxattr(descriptor, _ACCESS_LIST, os.getxattr(source, _ACCESS_LIST))
    with suppress(OSError):
        os.fchmod(descriptor, old.st_mode & (_OWNER | _OTHERS | (_GROUP if same_group else 0)))
