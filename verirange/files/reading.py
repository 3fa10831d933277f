"""From a file to its text, however an editor or a spreadsheet saved it."""

import codecs
import os
from os import PathLike
from pathlib import Path

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.files.declared import declared_text

UNREADABLE = "\ufffd"
"""Stands for a letter of a legacy code page. Which one cannot be known, so none is guessed."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_WINDOWS_SIGNS = "\xa0‘’“”„«»–—°±²³¹µ·×÷"
_STRAY_BYTES = dict.fromkeys(range(0xDC80, 0xDD00), UNREADABLE) | {
    0xDC00 + sign.encode("cp1252")[0]: sign for sign in _WINDOWS_SIGNS
}


def expanded(path: str | PathLike[str]) -> Path:
    """The path with a leading ~ or ~user spelled out. Raises ValueError for an unknown user."""
    file = Path(os.path.expanduser(Path(path)))
    first = file.parts[0] if file.parts else ""
    if first.startswith("~") and not os.path.lexists(first):
        raise ValueError(f"no home folder is known for {first}")
    return file


def cause_of(error: OSError | ValueError) -> str:
    """Why a file cannot be used, without its name."""
    return getattr(error, "strerror", None) or str(error)


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file, as `decode` gives it."""
    try:
        file = expanded(path)
        if file.is_dir():
            raise ValueError("it is a directory")
        with file.open("rb") as stream:
            data = stream.read(quotas.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = cause_of(error)
        raise InputError(f"{path}: cannot be read: {cause[:1].lower()}{cause[1:]}") from None
    return decode(data, str(path))


def decode(data: bytes, source: str) -> str:
    """UTF-8, UTF-16 or UTF-32 as text with no byte-order mark, and with \\n ending its lines.

    XML may declare a code page. Any other byte that is not UTF-8 becomes the mathematical sign or
    quotation mark that it is on Windows, or else UNREADABLE, which is harmless in a comment.
    """
    if len(data) > quotas.FILE_BYTES:
        raise InputError(f"{source}: a file may have at most {quotas.FILE_BYTES // 2**20} MiB")
    encoding = _encoding(data)
    try:
        text = (declared_text(data) if encoding == "utf-8" else None) or data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(
                f"{source}: not a text file, or {encoding.upper()} that is damaged at byte "
                f"{error.start:,}; save it as UTF-8 text"
            ) from None
        text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
    if "\0" in text:
        raise InputError(f"{source}: not a text file; save it as UTF-8 text")
    for line_end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(line_end, "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS marks the end of a file


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:4096]

    def ascii_bytes(encoding: str) -> int:
        plain = "".join(c for c in sample.decode(encoding, "ignore") if "\t" <= c <= "~")
        return len(plain.encode(encoding))

    return max(("utf-8", *_MARKS.values()), key=ascii_bytes) if b"\0" in sample else "utf-8"
