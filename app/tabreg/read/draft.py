"""Drafts a dataset spec from the first rows of a file. No value goes into the draft: only columns' names and kinds."""

import re
import unicodedata
from collections import Counter
from contextlib import closing
from typing import BinaryIO

import polars as pl

from tabreg.documents.base import Notice
from tabreg.documents.dataset import DatasetSpec, FactorSpec, NumericSpec, OutcomeSpec
from tabreg.documents.errors import InputError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.reading import ColumnKind, DatasetDraft, DraftColumn, RowOptions
from tabreg.read.numbers import parse_number
from tabreg.read.rows.file import unpacked_rows, with_rows
from tabreg.read.rows.header import locate
from tabreg.read.rows.source import RowSource, StartAgain, Wanted
from tabreg.read.rows.spelling import NOT_AVAILABLE, level_of, name_key, tidy

_NO_OPTIONS = RowOptions()
_VALUES_LOOKED_AT = 400_000
_MOST_COLUMNS = 5_000
_MOST_CODES = 12
_MOST_LEVELS = 200
_PERSONAL = re.compile(
    r"^name$|\b(e ?mail|(tele)?phone( number)?$|ssn|nino|passport|iban|uuid|guid|surname|address$|dob"
    r"|(first|last|full|given|family|user) ?name|birth ?date|date of birth|social security n\w+|personnummer)\b"
)
_LIKE_A_KEY = re.compile(
    r"\b(id\d*|(case|hh|p|pers|person|resp|user|subj|record)id|ident\w*|key|serial\w*|seqn|pnr|index|unnamed|rownames?"
    r"|name|zip\w*|post(al)? ?code|account|mrn)\b|\w (no|nr|number)$"
)
_LIKE_A_COUNT = re.compile(r"n|count|freq|frequency")
_LIKE_AN_OUTCOME = re.compile(r"\b(y|outcome|response|income|wages?|salary|earnings?|pay|price|score)\b")
_LEFT_OUT = {
    "identifier": "they look like identifiers",
    "text": "they have too many different values for a factor",
    "constant": "they do not vary",
    "count": "they may say how many people a row stands for; if so, name one as `count_column`",
}


def draft_spec(
    file: BinaryIO,
    name: str,
    options: RowOptions = _NO_OPTIONS,
    limits: Limits = DEFAULT_LIMITS,
    outcome: str | None = None,
) -> DatasetDraft:
    """`name` is made into a valid id. `outcome` is a column, and is guessed if not given."""
    with unpacked_rows(file, [], options, limits) as (plain, reading):
        columns, notes = with_rows(plain, reading, _survey)
    chosen = _outcome(columns, outcome, notes)
    others = [column for column in columns if column is not chosen]
    for kind, reason in _LEFT_OUT.items():
        if names := ", ".join(repr(column.name) for column in others if column.kind == kind):
            notes.append(Notice(code="columns_left_out", message=f"These columns were left out, as {reason}: {names}."))
    usable = [column for column in others if column.kind in ("factor", "numeric")]
    if len(usable) > limits.max_factors:
        message = f"Only the first {limits.max_factors} usable columns were taken (TABREG_MAX_FACTORS)."
        notes.append(Notice(code="columns_left_out", message=message))
        del usable[limits.max_factors :]
    spec = DatasetSpec(
        name=_as_id(name),
        outcome=OutcomeSpec(name=chosen.name),
        factors=[FactorSpec(name=column.name) for column in usable if column.kind == "factor"],
        numerics=[NumericSpec(name=column.name) for column in usable if column.kind == "numeric"],
    )
    return DatasetDraft(spec=spec, columns=columns, notes=notes)


def _survey(source: RowSource) -> tuple[list[DraftColumn], list[Notice]]:
    columns = [_describe(title, values, bool(source.value_labels(title))) for title, values in _sample(source).items()]
    return columns, source.reading.notes


def _sample(source: RowSource) -> dict[str, list[str]]:
    """The values that are not blank, of each column that has a name of its own."""
    while True:
        titles = Counter(tidy(title) for title in source.header)
        names = [title for title, times in titles.items() if times == 1 and 0 < len(title) <= 500][:_MOST_COLUMNS]
        if not names:
            raise InputError(
                "column_missing", "No column has a name of its own. `header_row` says where the names are."
            )
        sample: dict[str, list[str]] = {name: [] for name in names}
        rows, enough = 0, _VALUES_LOOKED_AT // len(names)
        try:
            with closing(source.frames(Wanted(names))) as frames:
                for frame in frames:
                    for name, column in frame.columns.items():
                        sample[name] += filter(None, column.head(enough - rows).cast(pl.String).str.strip_chars())
                    if (rows := rows + frame.height) >= enough:
                        break
        except StartAgain:
            continue
        if not rows:
            raise InputError("no_rows", "The file has column names, but no rows.")
        return sample


def _describe(name: str, values: list[str], is_labelled: bool) -> DraftColumn:
    present = [value for value in values if not NOT_AVAILABLE.fullmatch(value)]
    levels = {level_of(value) for value in set(present)}
    numbers = [_either_number(level) for level in levels]
    is_number = bool(levels) and None not in numbers
    wholes = [int(number) for number in numbers if number is not None and number.is_integer()]
    is_whole = is_number and len(wholes) == len(numbers)
    words = re.sub(r"[\W_]+", " ", name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).strip()
    is_varied = len(levels) > _MOST_LEVELS or len(levels) > max(len(present) / 2, 5)
    has_zeros = any(re.match(r"0\d+$", level) for level in levels)
    kind: ColumnKind
    if len(levels) < 2:
        kind = "constant"
    elif (_PERSONAL.search(words) and len(levels) > 2) or (
        _LIKE_A_KEY.search(words)
        and (is_whole or not is_number)
        and (is_varied or len(levels) > min(50, len(present) - 1))
    ):
        kind = "identifier"
    elif not is_number or has_zeros:
        kind = "factor" if not is_varied else "identifier" if len(levels) > 0.9 * len(present) else "text"
    elif is_whole and _is_serial(wholes, len(present)) and not _LIKE_AN_OUTCOME.search(words):
        kind = "identifier"
    elif is_whole and _LIKE_A_COUNT.fullmatch(words) and min(wholes) >= 0:
        kind = "count"
    else:
        kind = (
            "factor"
            if is_whole and not is_varied and len(levels) <= (60 if is_labelled else _MOST_CODES)
            else "numeric"
        )
    return DraftColumn(name=name, kind=kind, is_number=is_number, distinct=len(levels))


def _either_number(text: str) -> float | None:
    """With a comma for thousands if it can be, as that is enough to tell a column's kind."""
    number = parse_number(text, ".")
    return parse_number(text, ",") if number is None else number


def _is_serial(wholes: list[int], rows: int) -> bool:
    """Numbers that are handed out: never repeated and close together, or long and all of one length."""
    is_dense = len(wholes) == rows and max(wholes) - min(wholes) < 2 * rows
    is_long = min(wholes) >= 10**6 and len(str(min(wholes))) == len(str(max(wholes))) and len(wholes) > rows / 2
    return rows > 5 and (
        is_dense or is_long or (len(wholes) == rows > 1000 and min(wholes) >= 0 and max(wholes) > 10**7)
    )


def _outcome(columns: list[DraftColumn], named: str | None, notes: list[Notice]) -> DraftColumn:
    if named is not None:
        candidates = [columns[locate([column.name for column in columns], [named])[named]]]
    else:
        candidates = [column for column in columns if column.kind != "identifier"]
    if not (candidates := [column for column in candidates if column.is_number]):
        detail = f"{named!r} holds" if named else "Every column but the identifiers holds"
        raise InputError("no_outcome", f"{detail} something other than numbers, and the outcome must be a number.")
    chosen = max(
        candidates,
        key=lambda each: (
            bool(_LIKE_AN_OUTCOME.search(name_key(each.name).replace("_", " "))),
            each.kind == "numeric",
            each.distinct,
        ),
    )
    if named is None:
        notes.append(Notice(code="outcome_guessed", message=f"{chosen.name!r} was taken as the outcome. Check it."))
    return chosen


def _as_id(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9._@+=-]+", "-", plain).lstrip("._@+=-")[:100] or "dataset"
