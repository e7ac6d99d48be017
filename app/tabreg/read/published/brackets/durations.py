"""Labels whose numbers are in different units of time, as "6 to 11 months" and "1 to 2 years" are."""

import re
from collections.abc import Sequence
from dataclasses import replace

from tabreg.read.published.brackets.label import Bracket, parse_bracket, plain

# A year is 365.25 days, and a month a twelfth of it.
MINUTES = {"minutes": 1, "hours": 60, "days": 1440, "weeks": 10_080, "months": 43_830, "years": 525_960}
_NAMES = {name: unit for unit in MINUTES for name in (unit, unit[:-1])} | {"min": "minutes", "mins": "minutes"}
_QUANTITY = re.compile(rf"(\d+(?:\.\d+)?)(?: ?({'|'.join(_NAMES)})\b)?")
# Eurostat's codes put the unit first: M6-11, Y_GE3.
_CODE = re.compile(r"([dmy])(?=\d|_[lg][te]\d)")
_CODED = {"d": "days", "m": "months", "y": "years"}


def units_in(labels: Sequence[str]) -> list[str]:
    """From the shortest to the longest."""
    found = {_NAMES[name] for label in labels for _, name in _QUANTITY.findall(_spelt(label)) if name}
    return [unit for unit in MINUTES if unit in found]


def parse_duration(label: str) -> Bracket | None:
    """In minutes. A number with no unit has that of the label's last."""
    text = _spelt(label)
    names = [name for _, name in _QUANTITY.findall(text) if name]
    if not names:
        return None

    def in_minutes(found: re.Match[str]) -> str:
        return str(round(float(found[1]) * MINUTES[_NAMES[found[2] or names[-1]]]))

    bracket = parse_bracket(_QUANTITY.sub(in_minutes, text))
    return bracket and replace(bracket, step=bracket.step * MINUTES[_NAMES[names[-1]]])


def _spelt(label: str) -> str:
    text = plain(label).partition("(")[0][:200]
    return f"{text[1:]} {_CODED[code[1]]}" if (code := _CODE.match(text)) else text
