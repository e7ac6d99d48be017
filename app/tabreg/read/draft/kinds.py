"""Guesses what a column is for, from its name and its values."""

import re

from tabreg.documents.reading import ColumnKind
from tabreg.read.draft.profile import Profile
from tabreg.read.rows.codes import doubtful_codes, restates
from tabreg.read.rows.spelling import name_key

# Whole numbers are a factor's codes up to so many, as months are.
_MOST_CODES = 12
# Past this, text is no factor: there are about as many countries.
_MOST_LEVELS = 200
# A column named like a key is a factor up to so many values, as `region_id` is.
_MOST_KEYED_LEVELS = 50
# Fewer rows than this all differ, or run on in order, by chance.
_FEW_ROWS = 5
_PERSONAL = re.compile(
    r"^name$|\b(e ?mail|(tele)?phone( number)?$|ssn|nino|passport|iban|uuid|guid|surname|address$|dob"
    r"|(first|last|full|given|family|user) ?name|birth ?date|date of birth|social security n\w+|personnummer)\b"
)
_LIKE_A_KEY = re.compile(
    r"\b(id\d*|(case|hh|p|pers|person|resp|user|subj|record)id|ident\w*|key|serial\w*|seqn|pnr|index|unnamed|rownames?"
    r"|name|zip\w*|post(al)? ?code|account|mrn)\b|\w (no|nr|number)$"
)
# So does "paid" end, but it is seldom in the millions.
_ENDS_LIKE_A_KEY = re.compile(r"(id[a-z]?|serial)$")
_ROW_NAMES = re.compile(r"row ?names?|unnamed 0")
_LIKE_A_COUNT = re.compile(r"n|count|freq|frequency")
LIKE_AN_OUTCOME = re.compile(
    r"\b(y|outcome|response|\w*income|inc(tot|wage)|wages?|salary|earnings?|pay|price|score)\b"
)


def words_of(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).strip()


def is_named_like_a_key(name: str) -> bool:
    return bool(_LIKE_A_KEY.search(words := words_of(name)) or _ENDS_LIKE_A_KEY.search(words))


def kind_of_column(column: Profile) -> ColumnKind:
    levels, present, words = len(column.levels), column.levels.total(), words_of(column.name)
    wholes = [int(number) for number in column.numbers if number.is_integer()]
    is_whole = column.is_number and len(wholes) == levels
    is_varied = levels > _MOST_LEVELS or levels > max(present / 2, _FEW_ROWS)
    has_many = is_varied or levels > min(_MOST_KEYED_LEVELS, present - 1)
    if levels < 2:
        return "constant"
    if (
        _ROW_NAMES.fullmatch(words)
        or (_PERSONAL.search(words) and levels > 2)
        or (_LIKE_A_KEY.search(words) and (is_whole or not column.is_number) and has_many)
    ):
        return "identifier"
    if not column.is_number or column.is_categorical or has_leading_zeros(column):
        # Nearly all different, a column names its rows.
        return "factor" if not is_varied else "identifier" if levels > 0.9 * present else "text"
    if is_whole and _is_serial(wholes, present) and not LIKE_AN_OUTCOME.search(words):
        return "identifier"
    if is_whole and has_many and _ENDS_LIKE_A_KEY.search(words) and sorted(wholes)[levels // 2] >= 10**6:
        return "identifier"
    if is_whole and _LIKE_A_COUNT.fullmatch(words) and min(wholes) >= 0:
        return "count"
    if is_labelled(column):
        return "factor" if levels <= _MOST_LEVELS else "text"
    return "factor" if is_whole and not is_varied and levels <= _MOST_CODES else "numeric"


def has_leading_zeros(column: Profile) -> bool:
    return any(re.match(r"0\d+$", level) for level in column.levels)


def is_labelled(column: Profile) -> bool:
    """Whether value labels name most of its values. A few codes for "no answer" do not, nor "12" for an age of 12."""
    labels = {
        float(code): label for code, label in column.value_labels.items() if code in column.levels and column.is_number
    }
    return 2 * sum(not restates(label, code) for code, label in labels.items()) > len(column.levels)


def codes_held(column: Profile) -> dict[float, str]:
    """The doubtful labelled codes. Those of a column that was only sampled may be in any row, so all are given."""
    codes = doubtful_codes(column.value_labels)
    return {code: label for code, label in codes.items() if code in column.numbers or not column.is_exact}


def _is_serial(wholes: list[int], rows: int) -> bool:
    """Numbers that are handed out: never repeated and close together, or long and all of one length."""
    is_dense = len(wholes) == rows and max(wholes) - min(wholes) < 2 * rows
    is_long = min(wholes) >= 10**6 and len(str(min(wholes))) == len(str(max(wholes))) and len(wholes) > rows / 2
    is_scattered = len(wholes) == rows > 1000 and min(wholes) >= 0 and max(wholes) > 10**7
    return rows > _FEW_ROWS and (is_dense or is_long or is_scattered)
