"""The text of an XML file in the legacy encoding that it declares."""

import codecs
import re
from contextlib import suppress

_DECLARATION = re.compile(rb"""<\?xml\s[^>]*?\bencoding\s*+=\s*+["']([\w.:-]++)["']""")
_HEAD = 4096  # bytes: people put a comment before the declaration
_ALIASES = {"windows-31j": "cp932", "x-sjis": "cp932", "x-gbk": "gbk", "windows-874": "cp874"}
_WIDER = {
    "iso8859-1": "cp1252",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "big5": "cp950",
}
"""What Windows writes under each name."""
_NO_CODE_PAGES = ("utf", "unicode", "raw", "idna", "punycode")
_THREE_BYTES = "\u0800"  # the first character to take so many in UTF-8


def declared_text(data: bytes) -> str | None:
    """None if it declares no code page, or is not in that one, as after an editor saved it."""
    head = data[:_HEAD]
    if not (head.lstrip().startswith(b"<") and (found := _DECLARATION.search(head))):
        return None
    for encoding in _code_pages(found[1].decode().lower()):
        with suppress(UnicodeError, LookupError):  # the latter for a codec that gives no text
            text = data.decode(encoding)
            if found[0].decode(errors="replace") in text and not _is_rather_utf8(data, text):
                return text
    return None


def _code_pages(declared: str) -> list[str]:
    try:
        name = codecs.lookup(_ALIASES.get(declared, declared)).name
    except LookupError:
        return []
    return [] if name.startswith(_NO_CODE_PAGES) else [_WIDER.get(name, name), name]


def _is_rather_utf8(data: bytes, declared: str) -> bool:
    """Other text is hardly ever valid UTF-8 by chance, but for a few letters of two bytes each."""
    try:
        text = data.decode()
    except UnicodeDecodeError:
        return False
    return len(declared) == len(data) or max(text) >= _THREE_BYTES
