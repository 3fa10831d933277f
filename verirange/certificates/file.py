"""A certificate, and its file: JSON, packed with gzip unless its name ends in .json."""

from __future__ import annotations

import gzip
import io
import json
import zlib
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from attrs import frozen

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import at, quoted
from verirange.certificates.encoding import decode, encode
from verirange.files.reading import cause_of, expanded
from verirange.files.writing import replacing
from verirange.kernel.check import Claim, Subject
from verirange.kernel.claims import BoundsClaim, QueryClaim, RangeClaim
from verirange.kernel.rules.matrices import RankClaim
from verirange.model.matrix import IntervalMatrix
from verirange.problem import Problem

FORMAT, VERSION = "verirange certificate", 3

_KINDS = {"range": RangeClaim, "query": QueryClaim, "bounds": BoundsClaim, "rank": RankClaim}


@frozen(eq=False, repr=False)
class Certificate:
    """A claim about a problem or a matrix, with its proof. Believe it only after `check`."""

    subject: Subject
    claim: Claim

    def __repr__(self) -> str:
        return f"<Certificate, unchecked: {self.kind}>"

    @property
    def kind(self) -> str:
        """One of "range", "query", "bounds" and "rank"."""
        return next(name for name, kind in _KINDS.items() if isinstance(self.claim, kind))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the file in one step: a reader sees the old one or the whole new one."""
        data = self.to_bytes()
        with replacing(path) as stream:
            plain = Path(path).suffix.lower() == ".json"
            stream.write(data if plain else gzip.compress(data, compresslevel=1, mtime=0))

    def to_bytes(self) -> bytes:
        """The file's JSON, not packed."""
        header = {"format": FORMAT, "version": VERSION, "kind": self.kind}
        document = header | {"subject": encode(self.subject), "claim": encode(self.claim)}
        return "".join([*_laid_out(document, "\n"), "\n"]).encode("ascii")

    @staticmethod
    def load(path: str | PathLike[str]) -> Certificate:
        try:
            with expanded(path).open("rb") as stream:
                data = stream.read(quotas.CERTIFICATE_BYTES + 1)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {path}: {cause_of(error)}") from None
        with at(str(path)):
            return Certificate.from_bytes(data)

    @staticmethod
    def from_bytes(data: bytes) -> Certificate:
        """From a file's bytes, packed or not. Raises InputError if they are not well formed."""
        try:
            document = _parsed(_unpacked(data))
        except MemoryError:
            raise InputError("this machine has too little memory for that certificate") from None
        if type(document) is not dict or document.get("format") != FORMAT:
            raise InputError("this is not a verirange certificate")
        version, kind = document.get("version"), document.get("kind")
        if type(version) is not int or not 1 <= version <= VERSION:
            raise InputError(f"this verirange reads versions 1 to {VERSION}, not {quoted(version)}")
        if not isinstance(kind, str) or kind not in _KINDS:
            raise InputError(f"kind: expected one of {', '.join(_KINDS)}")
        if document.keys() != {"format", "version", "kind", "subject", "claim"}:
            raise InputError("expected the fields format, version, kind, subject and claim")
        subject = decode(
            IntervalMatrix if kind == "rank" else Problem, document["subject"], "subject", version
        )
        try:
            return Certificate(subject, decode(_KINDS[kind], document["claim"], "claim", version))
        except RecursionError:
            raise InputError("claim: its parts are nested too deeply") from None


def _laid_out(value: Any, newline: str) -> Iterator[str]:
    """JSON with a line per field, and each table on one line."""
    inner = newline + " "
    if isinstance(value, dict) and not {"data", "lo"} & value.keys():
        for i, (key, item) in enumerate(value.items()):
            yield f'{"{,"[i > 0]}{inner}"{key}": '
            yield from _laid_out(item, inner)
        yield newline + "}"
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for i, item in enumerate(value):
            yield "[,"[i > 0] + inner
            yield from _laid_out(item, inner)
        yield newline + "]"
    else:
        yield json.dumps(value, separators=(",", ":"), allow_nan=False)


def _unpacked(data: bytes) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(quotas.CERTIFICATE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"the file is damaged or cut short ({error})") from None
    if len(data) > quotas.CERTIFICATE_BYTES:
        raise InputError(f"a certificate is at most {quotas.CERTIFICATE_BYTES >> 20} MiB, unpacked")
    if data.count(b",") > quotas.CERTIFICATE_VALUES:
        raise InputError(f"a certificate holds at most {quotas.CERTIFICATE_VALUES:,} values")
    if data.count(b"[") + data.count(b"{") > quotas.CERTIFICATE_LISTS:
        raise InputError(
            f"a certificate holds at most {quotas.CERTIFICATE_LISTS:,} lists and objects"
        )
    return data


def _parsed(data: bytes) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(pairs)) < len(pairs):
            raise ValueError("a field appears twice")
        return fields

    def refuse(word: str) -> None:
        raise ValueError(f"{word} is no number")

    try:
        return json.loads(data, object_pairs_hook=unique, parse_constant=refuse)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"this is not a verirange certificate, or it is damaged ({error})"
        ) from None
