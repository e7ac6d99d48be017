"""A spec for a whole file, with no formula to go by."""

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.reading import ColumnKind
from tabreg.read.draft.kinds import LIKE_AN_OUTCOME, is_named_like_a_key, words_of
from tabreg.read.draft.profile import Profile
from tabreg.read.draft.variables import Fields, factor_fields, number_fields, outcome_fields
from tabreg.read.rows.header import locate

# Columns are left out until at least this share of the rows is complete: of those with an outcome, if they are few.
_FEWEST_COMPLETE = 0.5
_LEFT_OUT = {
    "identifier": "they look like identifiers",
    "text": "they have too many different values for a factor",
    "constant": "they do not vary",
    "count": "they may say how many people a row stands for; if so, name one as `count_column`",
}


def guessed_spec(
    columns: list[Profile], kinds: dict[str, ColumnKind], outcome: str | None, limits: Limits, notes: list[Notice]
) -> Fields:
    chosen = _outcome(columns, kinds, outcome, notes)
    others = [column for column in columns if column is not chosen]
    for kind, reason in _LEFT_OUT.items():
        _note_left_out([column for column in others if kinds[column.name] == kind], reason, notes)
    usable = [column for column in others if kinds[column.name] in ("factor", "numeric")]
    sparse = _too_often_missing(usable, kinds, chosen)
    _note_left_out(sparse, "their missing values would drop most of the rows", notes)
    usable = [column for column in usable if all(column is not each for each in sparse)]
    if len(usable) > limits.max_factors:
        message = f"Only the first {limits.max_factors} usable columns were taken (TABREG_MAX_FACTORS)."
        notes.append(Notice(code="columns_left_out", message=message))
        del usable[limits.max_factors :]
    return {
        "outcome": {"name": chosen.name} | outcome_fields(chosen, notes),
        "factors": [
            {"name": each.name} | factor_fields(each, notes) for each in usable if kinds[each.name] == "factor"
        ],
        "numerics": [
            {"name": each.name} | number_fields(each, notes) for each in usable if kinds[each.name] == "numeric"
        ],
    }


def _note_left_out(columns: list[Profile], reason: str, notes: list[Notice]) -> None:
    if names := ", ".join(repr(column.name) for column in columns):
        notes.append(Notice(code="columns_left_out", message=f"These columns were left out, as {reason}: {names}."))


def _too_often_missing(columns: list[Profile], kinds: dict[str, ColumnKind], outcome: Profile) -> list[Profile]:
    """Columns are taken from the fullest down, and one is passed over if too few rows would then be complete."""
    complete = ~(outcome.is_missing | outcome.is_no_answer)
    gaps = {each.name: each.is_missing | (each.is_no_answer & (kinds[each.name] == "numeric")) for each in columns}
    enough = _FEWEST_COMPLETE * (len(complete) if complete.mean() > _FEWEST_COMPLETE else np.count_nonzero(complete))
    passed = set()
    for column in sorted(columns, key=lambda each: np.count_nonzero(gaps[each.name] & complete)):
        if np.count_nonzero(with_it := complete & ~gaps[column.name]) >= enough:
            complete = with_it
        else:
            passed.add(column.name)
    return [column for column in columns if column.name in passed]


def _outcome(columns: list[Profile], kinds: dict[str, ColumnKind], named: str | None, notes: list[Notice]) -> Profile:
    if named is not None:
        return columns[locate([column.name for column in columns], [named])[named]]
    candidates = [each for each in columns if each.is_number and kinds[each.name] not in ("identifier", "design")]
    if not candidates:
        detail = (
            "Every column but the identifiers holds something other than numbers. Name the outcome, or give a formula."
        )
        raise InputError("no_outcome", detail)
    chosen = max(
        candidates,
        key=lambda each: (
            (each.is_missing | each.is_no_answer).mean() < 1 - _FEWEST_COMPLETE,
            bool(LIKE_AN_OUTCOME.search(words_of(each.name))),
            kinds[each.name] == "numeric",
            not is_named_like_a_key(each.name),
            len(each.levels),
        ),
    )
    notes.append(Notice(code="outcome_guessed", message=f"{chosen.name!r} was taken as the outcome. Check it."))
    return chosen
