"""Text in a figure, shown as it is written, in fonts that have all of its characters."""

from functools import cache
from typing import Any

from matplotlib import rcParams
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

_BUNDLED = "DejaVu Sans"  # it comes with matplotlib, and has all the signs that we use ourselves
_SUBSTITUTES = ("Last Resort", "cm", "STIXNonUnicode")  # their glyphs are not the characters
_REGULAR = 400


def drawable(text: str) -> str:
    """The text, with an escape for each character that no installed font has."""
    return "".join(c if c.isascii() or _family_with(c) else ascii(c)[1:-1] for c in text)


def plain(*texts: str) -> dict[str, Any]:
    """Properties for drawable texts: no mathematics, and fonts behind the user's for rare signs."""
    spare = filter(None, (_family_with(c) for text in texts for c in text if not c.isascii()))
    families = dict.fromkeys([*rcParams["font.family"], *spare])
    return {"parse_math": False, "usetex": False, "fontfamily": list(families)}


@cache
def _family_with(character: str) -> str | None:
    regular = {x.name for x in fontManager.ttflist if (x.weight, x.style) == (_REGULAR, "normal")}
    families = [_BUNDLED, *sorted(x for x in regular if not x.startswith(_SUBSTITUTES))]
    return next((family for family in families if _has(family, character)), None)


def _has(family: str, character: str) -> bool:
    try:
        file = findfont(FontProperties(family=[family]), fallback_to_default=False)
        return bool(get_font(file).get_char_index(ord(character)))
    except (OSError, RuntimeError, ValueError):  # the font is gone, or cannot be read
        return False
