"""A name that a formula reads cannot pass for anything else in it."""

import pytest

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.model.names import canonical, check_label, check_name, is_name

LONGEST = "x" * quotas.NAME_LENGTH


@pytest.mark.parametrize("name", ["x", "_x1", "µ", "x₁", "erf", LONGEST])
def test_a_name(name):
    assert check_name(name) == name and is_name(name)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        (1, "must be a string"),
        (LONGEST + "x", "at most"),
        *((name, "printable") for name in ("", "a\nb", " a")),
        *((name, "letters") for name in ("1x", "a b", "x²", "x½")),
        *((name, "built-in function") for name in ("sin", "ｓin")),
        *((name, "built-in constant") for name in ("pi", "π", "inf", "nan")),
    ],
)
def test_what_is_no_name(name, reason):
    assert not is_name(name)
    with pytest.raises(InputError, match=reason):
        check_name(name)


def test_a_label_may_be_any_short_text():
    assert check_label("flow (l/s)") == "flow (l/s)"


def test_look_alikes_are_one_name_and_no_others_are():
    assert canonical("x₁") == canonical("x1")
    assert canonical(LONGEST + "x") != canonical(LONGEST)
