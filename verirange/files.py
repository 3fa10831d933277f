"""Writing files so that a failure, or Ctrl-C, leaves the old one as it was."""

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from verirange.errors import InputError

PICTURES = (".png", ".svg", ".pdf")
TABLES = (".npz", ".csv")


@contextmanager
def _scratch(path: str | PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """The file, and an unused name beside it."""
    try:
        target = Path(path).expanduser().resolve()
        scratch = target.with_name(f".verirange-{secrets.token_hex(8)}")
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
        try:
            yield target, scratch
        finally:
            if os.path.lexists(scratch):
                scratch.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def ending(path: str | PathLike[str], allowed: Sequence[str]) -> str:
    """The file name's ending, which tells the format to write."""
    if (suffix := Path(path).suffix.lower()) not in allowed:
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(allowed)}")
    return suffix


def _is_device(path: str | PathLike[str]) -> bool:
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def require_writable(path: str | PathLike[str]) -> None:
    """Fail now, before the long work, if the file could not be written later."""
    if not _is_device(path):
        with _scratch(path) as (_, scratch):
            scratch.touch(exist_ok=False)


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose bytes become the file in one step, once all are written."""
    if _is_device(path):  # such as a pipe, which must be written to and not replaced
        with open(path, "wb") as stream:
            yield stream
        return
    with _scratch(path) as (target, scratch):
        with scratch.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(target)
