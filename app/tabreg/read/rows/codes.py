"""Numbers that may be codes for "no answer", such as 999999 for an income, and would be averaged in with the rest."""

import re
from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from tabreg.documents.base import Notice
from tabreg.documents.dataset import number_label
from tabreg.documents.errors import InputError
from tabreg.read.numbers import parse_number
from tabreg.read.rows.source import BadValueError
from tabreg.read.rows.spelling import level_of

_NO_ANSWER = re.compile(
    r"\b(n/?a|n\.a|n\.?i\.?u|dk|rf|iap|missing|refus\w*|unknown|declin\w* to|skip\w*|blank"
    r"|invalid|inapp\w*|illegible|suppress\w*"
    r"|(not|no) (appli\w+|in univ\w+|answer\w*|asked|stated|reported|known|sure|avail\w+|ascert\w+|respon\w+|data)"
    r"|(do(es)?|can) ?n.?t (know|apply|say|choose|remember)|k\.a|keine? angabe|weiss nicht|nicht zu\w*|nsp|ne sait pas"
    r"|sans objet|no (sabe|contesta|aplica)|ns/nc|non (sa|risponde)|weet niet|vet (ej|ikke|inte))\b"
)
# 7, 8, 9, 96 to 99, 9998, 777, 8888, 999.99 and so on.
_LIKE_A_CODE = re.compile(r"[789]|9+[6-9](\.9+)?|7{2,}|8{2,}|9+\.9*[89]")
# A spike is this far beyond every ordinary value, as a ratio and as a difference: 99 past 79, or 7 past 5.
_APART_RATIO, _APART_GAP = 1.25, 2
_FEWEST_IN_A_SPIKE = 2
# Smaller numbers are as often points of a scale, such as −2 to 2, unless the other values reach much further.
_FIRST_CODE, _LOPSIDED = 7, 3
# A questionnaire has a few codes for "no answer": refused, not known, not asked and the like.
_MOST_CODES = 6


def means_no_answer(label: str) -> bool:
    return _NO_ANSWER.search(label.casefold()) is not None


def doubtful_codes(value_labels: Mapping[str, str], real: Collection[str] = ()) -> dict[float, str]:
    """The labelled codes that are not plainly real values, and not declared so.

    A code is plainly real if its label restates it ("90 or more"), or if it is a point of a scale that is labelled
    throughout, from 0 or 1 up. Neither holds if its label is a usual one for "no answer".
    """
    labels = {code: label for text, label in value_labels.items() if (code := parse_number(text, ".")) is not None}
    scale: set[float] = set()
    while len(scale) + 1 in labels:
        scale.add(len(scale) + 1)
    scale |= {0} & labels.keys() if scale else set()
    declared = {level_of(text) for text in real}
    return {
        code: label
        for code, label in labels.items()
        if label.strip() and declared.isdisjoint((number_label(code), level_of(label)))
        if means_no_answer(label) or not (restates(label, code) or (code in scale and len(scale) > 1))
    }


def restates(label: str, code: float) -> bool:
    """In "99. Refused" the number is only a prefix that some programs add."""
    if (
        re.match(rf"[\[(]?{re.escape(number_label(code))}([.:)\]]| -| =) *[^\W\d]", label)
        and not 0 <= code < _FIRST_CODE
    ):
        return False
    return any(parse_number(numeral, ".") == code for numeral in re.findall(r"(?<!\d)-?\d+(?:[,.]\d+)*", label))


def require_no_doubtful_code(values: NDArray[np.float64], doubtful: Mapping[float, str]) -> None:
    if not doubtful or not (met := np.isin(values, list(doubtful))).any():
        return
    codes = np.unique(values[met]).tolist()[:_MOST_CODES]
    named = ", ".join(f"{number_label(code)} ({doubtful[code][:60]!r})" for code in codes)
    detail = (
        f"it is a labelled code, which would be taken as a number: {named}. "
        "List each in `missing`, or in the variable's `real` if it is a true value."
    )
    raise BadValueError(int(met.argmax()), InputError("labelled_code", detail))


class SpikeWatch:
    """Looks for unlabelled codes: several rows on a value such as 999 or −9, far from all the others."""

    def __init__(self, column: str, real: Collection[str]) -> None:
        self._column = column
        self._real = {level_of(text) for text in real}
        self._rows: Counter[float] = Counter()
        self._ordinary = {1: -np.inf, -1: -np.inf}
        """The largest ordinary value, and the smallest one's negative."""

    def see(self, values: NDArray[np.float64], lowest: float, highest: float) -> None:
        """The rows are looked at only if one of their extremes is like a code."""
        for sign, extreme in ((1, highest), (-1, lowest)):
            rest = values
            for _ in range(_MOST_CODES):
                if not self._is_like_a_code(extreme, sign) or self._is_near(extreme, sign):
                    break
                self._rows[extreme] += int(np.count_nonzero(rest == extreme))
                rest = rest[rest < extreme if sign > 0 else rest > extreme]
                extreme = float(rest.max(initial=-np.inf) if sign > 0 else rest.min(initial=np.inf))
            self._ordinary[sign] = max(self._ordinary[sign], sign * extreme)

    def notes(self) -> list[Notice]:
        codes = sorted(code for code, rows in self._rows.items() if rows >= _FEWEST_IN_A_SPIKE)
        highest, lowest = self._ordinary[1], min(self._rows, default=0)
        is_scale = lowest > -_FIRST_CODE and highest <= _LOPSIDED * -lowest
        spikes = [
            number_label(code)
            for code in codes
            if highest > 1 and not (self._is_near(code, 1) if code > 0 else self._is_near(code, -1) or is_scale)
        ]
        message = (
            f"In the column {self._column!r}, several rows hold {' or '.join(spikes)}, far from all other values. If "
            "that means no answer, list it in the variable's `missing`; if it is a true value, in its `real`."
        )
        return [Notice(code="possible_missing_code", message=message)] if 0 < len(spikes) <= _MOST_CODES else []

    def _is_like_a_code(self, value: float, sign: int) -> bool:
        # Single precision holds 99.9 as 99.900002.
        digits = f"{abs(value):.12g}" if float(value).is_integer() else f"{abs(value):.7g}"
        is_usual = _LIKE_A_CODE.fullmatch(digits) or (sign < 0 and re.fullmatch(r"\d", digits))
        return bool(is_usual) and sign * value > 0 and number_label(value) not in self._real

    def _is_near(self, code: float, sign: int) -> bool:
        """A negative code stands out only where no ordinary value is negative."""
        ordinary = self._ordinary[sign]
        return ordinary > 0 if sign < 0 else code < max(_APART_RATIO * ordinary, ordinary + _APART_GAP)
