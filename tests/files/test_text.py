import codecs

import pytest

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.files.reading import UNREADABLE, decode, read_text

TEXT = "θ = [−1, π] # 𝑥\nb = 2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_in_every_encoding(encoding, mark, line_end):
    assert decode((mark + TEXT.replace("\n", line_end)).encode(encoding), "f") == TEXT


def test_signs_of_a_code_page_are_read_and_its_letters_are_not_guessed():
    assert decode("2×x² – é".encode("cp1252"), "f") == f"2×x² – {UNREADABLE}"
    assert decode("θ".encode("cp1253") + " π".encode(), "f") == f"{UNREADABLE} π"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04\x00\x00\x00\x00\x00\x00\x00\x00xl/", "not a text file"),
        (codecs.BOM_UTF16_LE + b"a\x00b", "UTF-16-LE that is damaged at byte 4"),
        (b" " * (quotas.FILE_BYTES + 1), "at most 8 MiB"),
    ],
    ids=["binary", "truncated", "large"],
)
def test_what_is_not_text_is_refused(data, cause):
    with pytest.raises(InputError, match=f"^f: .*{cause}"):
        decode(data, "f")


def test_files(tmp_path):
    (tmp_path / "a").write_text(TEXT, encoding="utf-16")
    assert read_text(tmp_path / "a") == TEXT
    with pytest.raises(InputError, match="b: cannot be read: no such file"):
        read_text(tmp_path / "b")
    with pytest.raises(InputError, match="it is a directory"):
        read_text(tmp_path)
