"""One spelling for each level and each column name, however a program wrote it, and the order of levels."""

import graphlib
import heapq
import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from decimal import Decimal
from itertools import pairwise

from tabreg.documents.base import Notice

# What programs write for a missing number.
NOT_AVAILABLE = re.compile(r"(?i)n/?a|n\.a\.|nan|null|none|<na>|#n/a|#null!|\\n|\.[a-z]?")

_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u200e\u200f]")
_TEXT_FORMULA = re.compile(r' *="([^"]*)"\s*')
_SPACES = re.compile(r"[^\S\n]+")
_LINE_END = re.compile(r"\r?\r?\n|\r")
# Codes such as 01, 1E5 and +44 are not numbers that a program wrote, so they stay as they are.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)\.[0-9]+|-?[1-9](\.[0-9]+)?[eE][-+][0-9]{1,2}|-0")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")
_MIDNIGHT = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})[ T]00:00:00(\.0+)?")
_WHOLE_SECOND = re.compile(r"((?:[0-9-]{10} )?[0-9]{2}:[0-9]{2}:[0-9]{2})\.0+")


def na_as_missing(column: str) -> Notice:
    return Notice(code="na_as_missing", message=f"In the column {column!r}, NA and the like were read as missing.")


def tidy(text: str) -> str:
    """Without stray spaces, and with its accents composed. `="01"` is how a code keeps its zeros in a spreadsheet."""
    if guarded := _TEXT_FORMULA.fullmatch(text):
        text = guarded[1]
    text = _SPACES.sub(" ", _LINE_END.sub("\n", _INVISIBLE.sub("", text)))
    return unicodedata.normalize("NFC", text.strip())


def level_of(text: str, decimal: str = ".") -> str:
    """1, 1.0 and 1e+00 are one level, as are TRUE and true, and a date with and without its midnight."""
    text = tidy(text)
    if _NUMBER.fullmatch(number := text.replace(decimal, ".")):
        digits = format(Decimal(number), "f")
        digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
        return "0" if digits == "-0" else digits
    if text in ("TRUE", "True", "FALSE", "False"):
        return text.lower()
    moment = _MIDNIGHT.fullmatch(text) or _WHOLE_SECOND.fullmatch(text)
    return moment[1] if moment else text


def natural_key(label: str) -> tuple[float, list[str | int], str]:
    """Numbers come first, by value. In text, runs of digits compare as numbers, and case and accents come last."""
    plain = "".join(each for each in unicodedata.normalize("NFD", label.casefold()) if not unicodedata.combining(each))
    runs = [int(run) if odd % 2 else run for odd, run in enumerate(re.split("([0-9]+)", plain))]
    return float(label) if _PLAIN_NUMBER.fullmatch(label) else math.inf, runs, label


def in_files_order(labels: Collection[str], orders: Sequence[Sequence[str]]) -> list[str] | None:
    """None unless the orders agree and cover all the labels. What they leave open goes by natural order."""
    if not set(labels) <= {label for order in orders for label in order}:
        return None
    sorter: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    for order in orders:
        for earlier, later in pairwise(order):
            sorter.add(later, earlier)
    try:
        sorter.prepare()
    except graphlib.CycleError:
        return None
    ready: list[tuple[object, str]] = []
    merged = []
    while sorter.is_active():
        for label in sorter.get_ready():
            heapq.heappush(ready, (natural_key(label), label))
        merged.append(heapq.heappop(ready)[1])
        sorter.done(merged[-1])
    wanted = set(labels)
    return [label for label in merged if label in wanted]


def name_key(name: str) -> str:
    return tidy(name).replace("\n", " ").casefold()
