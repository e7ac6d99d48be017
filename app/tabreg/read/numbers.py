"""Numbers as people write them: decimal commas, grouped thousands, currency signs and typographic minuses."""

import math
import re
from collections.abc import Iterable

from tabreg.documents.errors import InputError
from tabreg.read.ambiguity import AmbiguityError

# These patterns are valid for Python and for Polars.
CURRENCY = (
    r"(?:US|CA|AU|NZ|HK|[ACRS])?\$|[€£¥₹₩₽₺₪₫₴₦₱฿¢]|USD|EUR|GBP|CHF|SEK|NOK|DKK|PLN|CZK|HUF|CAD|AUD|JPY|INR|BRL"
    r"|[kK]r\.?|Fr\.|Rs\.?|zł|Kč|Ft"
)
MINUS = "[−–‒﹣－]"
GROUPING = "[ \u00a0\u202f\u2009\u2007'’]"

_DRESSED = re.compile(rf"([-+]?)\s*(?:(?:{CURRENCY})\s*)?([-+]?)([\d.,].*?)(?:\s*(?:{CURRENCY}))?(-?)", re.DOTALL)


def _grammar(point: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|[1-9]\d{{0,2}}(?: \d{{3}})+"
    # Groups of two are the Indian lakh and crore.
    whole += rf"|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"(?:(?:{whole})(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
# The largest double has 309 digits, and its separators fit in this too.
_LONGEST = 400
_DIGITS_SURELY_FINITE = 300
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，", "0123456789.,")


def parse_number(text: str, decimal: str) -> float | None:
    """None unless the whole text is one finite number. `(12)` and `12-` are negative, as in accounts."""
    if len(text) > _LONGEST:
        return None
    text = text.strip()
    if text.isascii() and text.isdigit() and len(text) < _DIGITS_SURELY_FINITE:
        return float(text)
    text = re.sub(GROUPING, " ", re.sub(MINUS, "-", text)).translate(_FULL_WIDTH)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    dressed = _DRESSED.fullmatch(text)
    if not dressed or len(sign := dressed[1] + dressed[2] + dressed[4]) > 1:
        return None
    if not _GRAMMARS[decimal].fullmatch(digits := dressed[3]):
        return None
    value = float(sign + re.sub("[ ,]" if decimal == "." else "[ .]", "", digits).replace(",", "."))
    return value if math.isfinite(value) else None


def decimal_marks(texts: Iterable[str]) -> tuple[set[str], set[str]]:
    """The decimal marks that some text proves, and the marks in texts such as `1,234` that read both ways."""
    proven, doubtful = set(), set()
    for text in texts:
        text = text if text.isascii() else text.translate(_FULL_WIDTH)
        if "," in text or "." in text:
            with_point, with_comma = parse_number(text, "."), parse_number(text, ",")
            if (with_point is None) != (with_comma is None):
                proven.add("." if with_comma is None else ",")
            elif with_point != with_comma:
                doubtful.add("," if "," in text else ".")
    return proven, doubtful


def choose_decimal(proven: set[str], doubtful: set[str], where: str, fallback: str | None = None) -> str:
    """`where` is as in "the column 'wage'". `fallback` is what the rest of the file suggests, if anything."""
    if len(proven) > 1:
        detail = f"There are both decimal points and decimal commas in {where}. Write its numbers in one way."
        raise InputError("mixed_decimals", detail)
    if proven:
        return next(iter(proven))
    if doubtful and fallback is None:
        mark = min(doubtful)
        raise AmbiguityError(
            "ambiguous_decimal",
            f"Numbers in {where} are written like 1{mark}234, which may be a little over one or over a thousand. "
            "Give the `decimal` option: `.` or `,`.",
            "decimal",
            ".,",
        )
    return fallback or "."
