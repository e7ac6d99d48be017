"""What one cell of a grid holds: a number, a mark in place of one, words, or nothing."""

import re

from tabreg.read.numbers import parse_number
from tabreg.read.published.vocabulary import UNSTATED, remembered

# One character for each kind, so that a row's kinds are a string. A sign may be a mark or a label: "F", "<5".
EMPTY, NUMBER, MARK, SIGN, WORD = " ", "9", ".", "?", "w"

_MARK = re.compile(
    r"[-.…:*/_–—−·•†‡#~?!\"() ]+|[x×]|n\.?[ /]?[apdr]\.?|nan|null|k\. ?a\.|[(\[][a-z]{1,3}[)\]]|: ?[a-z]{1,3}"
    r"|#[a-z/0]+[!?]?"
    r"|supp(ressed|\.)?|confidential|withheld|redacted|masked|\[low\]|\[\d{1,2}\]",
    re.IGNORECASE,
)
_SIGN = re.compile(r"[A-Za-z]|(<=?|≤) ?\d{1,2}")
# As in "312 (20.4%)".
SHARE_BESIDE = re.compile(r"(?<=\d) \(\d{1,3}([.,]\d{1,2} ?%?| ?%)\)")
_DRESS = re.compile(
    r"^(±|\+/-|\*+|\[\d{1,2}\]) ?|( ?(%|[*†‡]+|[(\[][a-z]{1,3}[)\]]|\[(note )?\d{1,2}\]|[¹²³⁴-⁹])| [bdeprsu]{1,2}| ?E"
    # A footnote's number or letter.
    rf"|(?<=\d) \d\)|(?<=\d{{3}})[abepr]|{SHARE_BESIDE.pattern})$"
)
_SPACED = re.compile(r"\d{1,3}( ?\d{3}){2,5}")
_INDENT = re.compile(r"[\s.]*([-–—•·>]+ ?(?=[^\W\d]))?")
_WITHHELD = re.compile(r"\.+|…|:|[cxq]|np|.*(confidential|suppress|secre).*", re.IGNORECASE)


@remembered
def bare_number(text: str) -> str:
    """Without the flags round it. Offices put an unreliable figure in parentheses, not a negative one."""
    bare = _DRESS.sub("", text).removeprefix("(").removesuffix(")")
    # A typed figure may lack one of the spaces between its thousands.
    return bare.replace(" ", "") if " " in bare and _SPACED.fullmatch(bare) else bare


@remembered
def kind_of(cell: str) -> str:
    if not cell:
        return EMPTY
    if any(parse_number(bare_number(cell), mark) is not None for mark in ".,"):
        return NUMBER
    return MARK if _MARK.fullmatch(cell) else SIGN if _SIGN.fullmatch(cell) else WORD


def is_withheld(status: str) -> bool:
    """Whether a status flag says that the figure beside it is a placeholder."""
    return _WITHHELD.fullmatch(status) is not None


def indent_of(cell: str | float) -> int:
    found = _INDENT.match(cell) if isinstance(cell, str) else None
    return found.end() if found else 0


@remembered
def stands_for_a_figure(text: str) -> bool:
    """Words that may be a label elsewhere, but among figures can only mean that there is none."""
    return kind_of(text) != WORD or UNSTATED.are(text) or text.casefold() == "unreliable"
