"""The text of an FPCore file as nested lists, and the numbers in it."""

import re
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import quoted
from verirange.readers.formulas.numerals import decimal

_TOKEN = re.compile(r';[^\n]*+|\n|[][()]|"(?:[^"\\]++|\\.)*+"|"|[^][()\s;"]++', re.DOTALL)
_SYMBOL = re.compile(r'(?![+-]?\.?[0-9])[^"]+')
_CLOSING = {"(": ")", "[": "]"}
_DECIMAL = re.compile(r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?")
_RATIO = re.compile(r"([0-9]++)/([0-9]++)")
_HEXADECIMAL = re.compile(r"0x(?=\.?[0-9a-f])([0-9a-f]*+)\.?([0-9a-f]*+)(?:p([+-]?[0-9]++))?")


class Word(NamedTuple):
    """A symbol, a number, or a string with its quotes."""

    text: str
    line: int


class Form(NamedTuple):
    """A list in brackets."""

    items: tuple["Item", ...]
    line: int

    @property
    def head(self) -> str:
        """Its first item, if that is a word."""
        return self.items[0].text if self.items and isinstance(self.items[0], Word) else ""


Item: TypeAlias = Word | Form


def fault(item: Item, message: str) -> InputError:
    return InputError(f"line {item.line}: {message}")


def items_in(text: str) -> list[Item]:
    """What stands at the top level of a text."""
    line, items = 1, list[Item]()
    opened: list[tuple[Word, list[Item]]] = []
    for match in _TOKEN.finditer(text):
        word = Word(match[0], line)
        line += word.text.count("\n")
        if word.text in _CLOSING:
            if len(opened) == quotas.NESTING:
                raise fault(word, f"brackets may nest at most {quotas.NESTING} deep")
            opened.append((word, items))
            items = []
        elif word.text in _CLOSING.values():
            if not opened:
                raise fault(word, f"this {word.text} closes nothing")
            bracket, outer = opened.pop()
            if _CLOSING[bracket.text] != word.text:
                raise fault(
                    word, f"this {word.text} closes the {bracket.text} of line {bracket.line}"
                )
            outer.append(Form(tuple(items), bracket.line))
            items = outer
        elif word.text == '"':
            raise fault(word, "this string never ends")
        elif word.text[0] not in ";\n":
            items.append(word)
    if opened:
        raise fault(opened[-1][0], f"this {opened[-1][0].text} is never closed")
    return items


def is_symbol(text: str) -> bool:
    """Whether a word can name a value: it is no number and no string."""
    return bool(_SYMBOL.fullmatch(text))


def text_of(word: Word) -> str:
    """A string without its quotes and escapes, or any other word as it is."""
    if not word.text.startswith('"'):
        return word.text
    return re.sub(r"\\(.)", r"\1", word.text[1:-1], flags=re.DOTALL)


def properties(items: tuple[Item, ...]) -> tuple[dict[str, Item], tuple[Item, ...]]:
    """The pairs such as `:name "x"` with which some items start, and the items after them."""
    found, start = dict[str, Item](), 0
    while start + 1 < len(items) and isinstance(key := items[start], Word) and key.text[0] == ":":
        value = items[start + 1]
        if key.text == ":pre" and key.text in found:  # both must hold
            value = Form((Word("and", key.line), found[key.text], value), key.line)
        found[key.text] = value
        start += 2
    return found, items[start:]


def number(text: str) -> Fraction | None:
    """The exact value of a word such as -1.5e3, 3/4 or 0x1.8p-2; None if it is no number."""
    sign, body = (-1, text[1:]) if text[0] == "-" else (1, text.removeprefix("+"))
    body = body.lower()
    if _DECIMAL.fullmatch(body):
        return sign * decimal(body)
    if match := _RATIO.fullmatch(body):
        if not decimal(match[2]):
            raise InputError(f"{quoted(text)} divides by zero")
        return sign * decimal(match[1]) / decimal(match[2])
    if match := _HEXADECIMAL.fullmatch(body):
        if len(match[1] + match[2]) > quotas.DIGITS:
            raise InputError(f"a number may have at most {quotas.DIGITS:,} digits")
        mantissa = Fraction(int(match[1] + match[2], 16), 16 ** len(match[2]))
        return sign * scaled(mantissa, decimal((match[3] or "0").removeprefix("+")), Fraction(2))
    return None


def scaled(mantissa: Fraction, exponent: Fraction, base: Fraction) -> Fraction:
    """mantissa × base^exponent, for whole numbers of a size within the quotas."""
    if exponent.denominator != 1 or base.denominator != 1 or base < 2:
        raise InputError("a number's exponent must be whole, and its base whole and at least 2")
    if abs(exponent) > quotas.EXPONENT:
        raise InputError(f"a number's exponent may be at most {quotas.EXPONENT:,} in size")
    size = abs(exponent) * base.numerator.bit_length() + mantissa.numerator.bit_length()
    if size > quotas.CONSTANT_BITS:
        raise InputError(f"an exact constant may have at most {quotas.CONSTANT_BITS:,} bits")
    return mantissa * base ** int(exponent)
