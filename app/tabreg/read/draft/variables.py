"""A column as a spec's variable, with the fields that the file shows it to need."""

import re
from typing import Any

from tabreg.documents.base import Notice, listed
from tabreg.documents.dataset import number_label
from tabreg.documents.errors import InputError
from tabreg.read.draft.kinds import codes_held, is_labelled
from tabreg.read.draft.profile import Profile
from tabreg.read.rows.codes import means_no_answer

Fields = dict[str, Any]

_YES = re.compile(r"(?i)y|yes|true|ja|oui|s[ií]")
# Such as "1 - Poor", which is no bracket from 1 up.
_POINT_OF_A_SCALE = re.compile(r"\(?(\d{1,3}) ?[-\u2013.:=)] ?[^\W\d]\D*")
# An outcome with more labels than this is no set of categories or brackets.
_MOST_STATES = 100


def factor_fields(column: Profile, notes: list[Notice]) -> Fields:
    """R writes NA for a missing level. Among codes of two capitals it is Namibia, or North America."""
    if "NA" not in column.counts or (column.words and all(re.fullmatch("[A-Z]{2}", each) for each in column.levels)):
        return {}
    notes.append(Notice(code="missing_declared", message=f"In {column.name!r}, 'NA' was declared `missing`."))
    return {"missing": ["NA"]}


def number_fields(column: Profile, notes: list[Notice]) -> Fields:
    """A labelled code that does not say "no answer" is left undeclared, so that counting refuses it and asks."""
    codes = {number_label(code): label for code, label in codes_held(column).items()}
    missing = [code for code, label in codes.items() if means_no_answer(label)]
    if missing:
        named = ", ".join(f"{code} ({codes[code][:60]!r})" for code in missing)
        notes.append(Notice(code="missing_declared", message=f"In {column.name!r}, `missing` has {named}."))
    if unsure := [code for code in codes if code not in missing]:
        message = f"{column.name!r} has the labelled codes {listed(unsure)}. List each in its `missing` or its `real`."
        notes.append(Notice(code="possible_missing_code", message=message))
    return {"missing": missing} if missing else {}


def outcome_fields(column: Profile, notes: list[Notice], as_labels: bool = False) -> Fields:
    """Numbers are measured. Two labels are an event, as in R's glm, and more are brackets or ordered categories."""
    from tabreg.read.published.brackets.series import read_brackets  # Its vocabulary is slow to load.

    codes = sorted(column.levels, key=float) if column.is_number and column.value_labels else sorted(column.levels)
    labels = [label for label in column.order if label in column.levels] or list(map(column.named, codes))
    missing = [label for label in labels if means_no_answer(label)]
    labels = [label for label in labels if label not in missing]
    is_text = not column.is_mostly_number
    brackets = read_brackets(labels) if (is_text or is_labelled(column)) and len(labels) <= _MOST_STATES else {}
    fields: Fields
    points = {label: int(found[1]) for label in labels if (found := _POINT_OF_A_SCALE.fullmatch(label))}
    is_scale = len(set(points.values())) == len(labels)
    if (
        not is_scale
        and len(brackets) == len(labels) > 2
        and any(each.lower != each.upper for each in brackets.values())
    ):
        fields, reading = {"bracket_labels": True}, "brackets, with the bounds that its labels spell"
    elif not is_text and not as_labels and not (len(labels) == 2 and is_labelled(column) and "0" not in codes):
        return number_fields(column, notes)
    elif len(labels) == 2:
        event = next(filter(_YES.fullmatch, labels), labels[1])
        fields, reading = {"event": event}, f"1 for {event!r}, and 0 otherwise"
    elif 2 < len(labels) <= _MOST_STATES and (column.order or column.is_number):
        ordered = labels if column.order or column.value_labels else sorted(labels, key=float)
        fields, reading = {"categories": ordered}, "categories, in the file's order"
    elif 2 < len(labels) <= _MOST_STATES and is_scale:
        fields, reading = {"categories": sorted(labels, key=points.__getitem__)}, "categories, in their numbers' order"
    else:
        raise InputError(
            "no_outcome",
            f"{column.name!r} holds something other than numbers, two answers, brackets or ordered categories. "
            f"In a spec give it an `event` or its `categories` in order; in a formula write I({column.name} == 'yes').",
        )
    notes.append(Notice(code="outcome_kind", message=f"The outcome {column.name!r} is {reading}."))
    if missing:
        notes.append(Notice(code="missing_declared", message=f"In {column.name!r}, `missing` has {listed(missing)}."))
    return fields | ({"missing": missing} if missing else {})
