"""One bracket's label, such as "$10,000 to $14,999", as the bounds that it spells."""

import re
import unicodedata
from dataclasses import dataclass, replace
from decimal import Decimal
from math import inf

from tabreg.read.numbers import parse_number
from tabreg.read.published.vocabulary import Words, fold, remembered, without_footnotes

_LONGEST = 120
_MOST_WORDS = 9
_MOST_WORDS_OF_A_VALUE = 5
NUMERAL = re.compile(
    r"\d{1,3}(?:[ '.,]\d{2,3})*[ '.,]\d{3}(?:[.,]\d+)?(?!\d)|\d+(?:[.,]\d+)?(?:e[-+]\d\d)?|(?<!\w)\.\d+"
)
_INTERVAL = re.compile(r"[\[(\]] ?(\S+?) ?(?:; ?|, |,(?=[^,]*$))(\S+?) ?([\])\[])")
_MULTIPLES = {
    re.compile(r" ?(k|thousand|tusen|tusind|tausend|duizend|tsd|mil|mille|mila)(?![a-z])"): 10**3,
    re.compile(r" ?[万萬만]"): 10**4,
    re.compile(r" ?(lakhs?)(?![a-z])"): 10**5,
    re.compile(r" ?(mn|mio|mln|mill?[ij]+o\w*|millones|mill?|milh\w+)(?<!mil)(?![a-z])"): 10**6,
    re.compile(r" ?(crores?(?![a-z])|千万|천만)"): 10**7,
    re.compile(r" ?[億亿억]"): 10**8,
    re.compile(r" ?(bn|billion|mrd|mill?[ij]ard\w*)(?![a-z])"): 10**9,
}
_AT_MOST = Words(
    "<=|≤|le|up ?to|at most|not? (more than|over|exceeding|above)|(or|and|&) (less|fewer|under|below|lower|younger)"
    "|hasta|[oy] menos|bis|(oder|und) (weniger|junger)|jusqu'a|(ou|et) moins|fino a|ate|tot|hogst|upp till|t/m"
    "|(of|en) (minder|jonger|lager)|(eller|og|och) (mindre|yngre|under|derunder|lavere|lagre)"
    "|(e|o|ou) (meno|menos)|do|до|以下"
)
_BELOW = Words(
    "<|lt|(less|fewer|lower|younger) than|under|below|unter|weniger als|moins de|inferieure? a|menos de|menor(es)? de"
    "|meno di|minder dan|jonger dan|mindre (an|enn?d?)|alle|ponizej|mene nez|менее|未満"
)
_ABOVE = Words(
    ">|≥|\\+(?!/-)|ge|gt|plus|more|over|above|greater|higher|older|up(wards)?|at least|exceeding"
    "|not? (less than|under|below)"
    "|mehr|uber|hoher|hoger|eldre|ældre|flere?|fler|hogre|høyere|alter|ab|mas|mayor(es)?|superieure?|piu"
    "|oltre|mais|meer|ouder|vanaf|mere?|minst|derover|daruber|aldre"
    "|yli|enemman|wiecej|powyzej|vice|более|старше|以上"
)
_NEGATED = Words("not? (more than|over|exceeding|above)")
_NOT_BELOW = Words("not? (less than|under|below)")
_THROUGH = Words(
    "-|~|〜|\\.\\.|<|≤|to|t|through|thru|and|en|und|og|och|a|al|y|e|et|bis"
    "|till?|tot|t/m|ate|hasta|do|до|under|less than|not over|or|以上"
)
_NIL = Words(
    "nil|none|zero|nothing|(no|without|kein|ohne|sin|sem|senza|sans|ingen|utan|geen) "
    "(\\w+ ){0,2}(income|inkom\\w+|inntekt|earnings|einkommen|ingresos|revenus?|rendimentos?|reddito)"
)
_LOSS = Words("negative?|loss(es)?|deficit|verlust|perte")
_POWER = re.compile(r"[¹²³⁰⁴-⁹]+|(?<=[\d ]m)[23]\b|(?<=km)2\b")
# As in "Age: ", "2) ", "a_" and "Q12 Hours - ".
_PREFIX = re.compile(r"^(?:.*: |\w{1,2}[.)] |[a-z]_(?=\d)|\.{2,} ?|[a-z]\d+\w?(?: [a-z]+)+ - )(?=.*\d)")
_ORDINAL = re.compile(r"\d(st|nd|rd|th)\b")
_DANGLING = re.compile(r"\b(and|or|to|but|under|than|und|oder|bis|et|ou|y|o)$")
_FRACTION = re.compile(r"(?<![\d/.,])(?:(\d{1,4}) ?)??(?:([¼½¾⅓⅔⅛⅜⅝⅞])|(?<!\d)([1-7])/([2348])(?![\d/]))")
_NUMBERS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve"]
_SPELT = re.compile(rf"\b(?:{'|'.join(_NUMBERS)})\b(?!-\w{{6}})")
MONTHS = ["jan", "feb", "mar|mrz", "apr", "may|mai", "jun", "jul", "aug", "sep", "oct|okt", "nov", "dec|dez"]
_MONTH = Words("|".join(MONTHS))


@dataclass(frozen=True)
class Bracket:
    lower: float
    upper: float
    step: float = 0
    """The unit of the upper bound's last digit, if the bracket includes that bound; else 0."""

    @property
    def is_point(self) -> bool:
        return self.lower == self.upper

    def contains(self, other: "Bracket") -> bool:
        return self.lower <= other.lower and other.upper <= self.upper and self.overlaps(other)

    def overlaps(self, other: "Bracket") -> bool:
        return (self.lower < other.upper and other.lower < self.upper) or self.bounds == other.bounds

    @property
    def bounds(self) -> tuple[float, float]:
        return self.lower, self.upper


@remembered
def plain(label: str) -> str:
    """Folded, with its numbers in digits, and without a footnote's mark or a prefix that numbers or names it."""
    text = re.sub("[‐-―−]", "-", fold(_FRACTION.sub(_decimal_fraction, _POWER.sub("", without_footnotes(label)))))
    text = _PREFIX.sub("", re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), text))
    return text if re.search(r"\d", text) else _SPELT.sub(lambda word: str(_NUMBERS.index(word[0]) + 1), text)


def _decimal_fraction(found: re.Match[str]) -> str:
    whole, sign, above, below = found.groups()
    if below and int(above) >= int(below):
        return found[0]
    value = int(whole or 0) + (unicodedata.numeric(sign) if sign else int(above) / int(below))
    # Never three decimals, which could be read as a group of thousands.
    return f"{value:.4f}" if value * 100 % 1 else f"{value:g}"


def parse_bracket(label: str, decimal: str | None = None) -> Bracket | None:
    """With no `decimal`, a mark before exactly three digits groups thousands."""
    if len(label) > 4 * _LONGEST or len(text := plain(label)) > _LONGEST:
        return None
    if (interval := _INTERVAL.fullmatch(text)) and (bracket := _from_interval(interval, decimal)):
        return bracket
    # "$400-$599 ($20,800-$31,199)" says the same twice; "Low (under 10)" says it only in the aside.
    outside = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", text).strip()
    spoken = outside if re.search(r"\d", outside) or _NIL.begin(outside) or _LOSS.begin(outside) else text
    bracket = _from_words(spoken, decimal)
    if bracket and _LOSS.occur_in(text) and 0 <= bracket.lower <= 1:
        return replace(bracket, lower=-inf)
    return bracket


@remembered
def is_range(label: str) -> bool:
    bracket = parse_bracket(label)
    return bracket is not None and not bracket.is_point


def is_fragment(text: str) -> bool:
    """Whether it is a piece of a bracket's label, such as "Under", "to" or "40 and"."""
    is_joint = any(kind.are(text) for kind in (_THROUGH, _BELOW, _ABOVE, _AT_MOST)) and len(text) > 1
    return is_joint or (bool(NUMERAL.search(text)) and _DANGLING.search(fold(text)) is not None)


def _numeral(text: str, decimal: str | None) -> Decimal | None:
    readings = {mark: value for mark in ".," if (value := parse_number(text, mark)) is not None and abs(value) < 1e30}
    if not readings:
        return None
    mark = decimal if decimal in readings else max(readings, key=lambda each: abs(readings[each]))
    places = len(text.rpartition(mark)[2]) if mark in text and "e" not in text else 0
    return Decimal(f"{readings[mark]:.{places}f}") if "e" not in text else Decimal(repr(readings[mark]))


def _step(number: Decimal, multiple: int = 1) -> float:
    return float(multiple * Decimal(10) ** int(number.as_tuple().exponent))


def _from_interval(interval: re.Match[str], decimal: str | None) -> Bracket | None:
    is_open = [bool(re.fullmatch(r"[-+]?(inf\w*|∞)", end)) for end in interval.groups()[:2]]
    # This is the notation of programs, which group no thousands with points.
    lower, upper = (_numeral(end, decimal or ".") for end in interval.groups()[:2])
    if (lower is None and not is_open[0]) or (upper is None and not is_open[1]):
        return None
    step = _step(upper) if upper is not None and interval[3] == "]" and interval[0][0] == "[" else 0
    bracket = Bracket(-inf if lower is None else float(lower), inf if upper is None else float(upper), step)
    return bracket if bracket.lower <= bracket.upper else None


def _from_words(text: str, decimal: str | None) -> Bracket | None:
    if re.search(r"[$€£]", text):
        text = re.sub(r"(?<=\d) ?b(?![a-z])", "bn", re.sub(r"(?<=\d) ?mm?(?![a-z])", "mn", text))
    found = list(NUMERAL.finditer(text))
    if not found:
        return Bracket(-inf, 0) if _LOSS.begin(text) or (_NIL.begin(text) and _LOSS.occur_in(text)) else _nil(text)
    numbers = [number for each in found if (number := _numeral(each[0], decimal)) is not None]
    if (
        len(numbers) != len(found)
        or len(found) > 2
        or _MONTH.begin(re.sub(r"^\d+[-. ]+(?=[a-z]+$)", "", text))
        or len(re.findall("[a-z]+", text)) > _MOST_WORDS
    ):
        return None
    around = NUMERAL.split(text)
    multiples = [next((size for word, size in _MULTIPLES.items() if word.match(after)), 1) for after in around[1:]]
    if len(numbers) == 1:
        bracket = _one_sided(numbers[0], multiples[0], *around)
        # "Income in the past 12 months", "1st year" and "40 and" merely have a number in them.
        is_prose = len(text.split()) > _MOST_WORDS_OF_A_VALUE or _ORDINAL.search(text) or _DANGLING.search(text)
        return None if bracket.is_point and is_prose else bracket
    return _two_sided(numbers, multiples, around)


def _nil(text: str) -> Bracket | None:
    return Bracket(0, 0, 1) if _NIL.begin(text) and len(text.split()) <= 4 else None


def _is_negative(before: str) -> bool:
    return re.search(r"(?<![a-z])-[$€£]?$|minus $", before) is not None


def _one_sided(number: Decimal, multiple: int, before: str, after: str) -> Bracket:
    value = float(number * multiple) * (-1 if _is_negative(before) else 1)
    words, step = f"{before} 0 {after}", _step(number, multiple)
    if _NOT_BELOW.occur_in(words) or (_ABOVE.occur_in(after) and not _BELOW.occur_in(before)):
        return Bracket(value, inf)
    if _AT_MOST.occur_in(after) or _NEGATED.occur_in(before):
        return Bracket(-inf, value, step)
    if _BELOW.occur_in(words) and "<=" not in words:
        return Bracket(-inf, value)
    # Dutch "tot" stops short of its number, as "tot en met" does not.
    if re.search(r"\btot(?! en met)\b", before):
        return Bracket(-inf, value)
    if _AT_MOST.occur_in(before) or before == "- ":
        return Bracket(-inf, value, step)
    if _ABOVE.occur_in(before) or re.match(r" ?[^ ]{0,4} ?(-|~)( |$)", after) or before.strip(" $€£") == "from":
        return Bracket(value, inf)
    return Bracket(value, value, step)


def _two_sided(numbers: list[Decimal], multiples: list[int], around: list[str]) -> Bracket | None:
    before, between, after = around
    if _is_negative(between) and _THROUGH.occur_in(joint := between.rstrip("$€£")[:-1]):
        numbers[1], between = -numbers[1], joint
    if not _THROUGH.occur_in(between) or (between == " or " and numbers[1] != numbers[0] + 1):
        return None
    if _is_negative(before):
        numbers[0] = -numbers[0]
    # In "$25-<50k" the k serves both numbers; in "$500-1k" it does not.
    if multiples[0] == 1 and numbers[0] <= numbers[1]:
        multiples[0] = multiples[1]
    lower, upper = float(numbers[0] * multiples[0]), float(numbers[1] * multiples[1])
    is_strict = (_BELOW.occur_in(between) and "<=" not in between) or "未満" in after
    return Bracket(lower, upper, 0 if is_strict else _step(numbers[1], multiples[1])) if lower <= upper else None
