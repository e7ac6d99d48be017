"""JSON-stat, versions 2.0 and 1."""

import json
import re
from typing import Any

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.read.numbers import parse_number
from tabreg.read.published.cells import WORD, is_withheld, kind_of
from tabreg.read.published.contents import Contents
from tabreg.read.published.cube import TOTAL_CODES, Cube, Dimension, Role, distinct_labels, full_keys
from tabreg.read.published.questions import Offer, Question
from tabreg.read.published.vocabulary import clean

_ROLES: dict[str, Role] = {"metric": "measure", "time": "time", "geo": "place"}


def read(contents: Contents) -> list[Cube] | None:
    if not re.match(r"\s*(\{|\[\s*[\[{])", contents.text):
        return None
    try:
        datasets = _datasets(json.loads(contents.text))
        if not datasets:
            detail = "The file is JSON, but holds no JSON-stat dataset with its values. Download it as CSV."
            raise InputError("unsupported_format", detail)
        return [_cube(dataset, contents) for dataset in datasets]
    # The document is anyone's JSON, so each of these means that some member has the wrong shape.
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError):
        detail = "The file is not whole, valid JSON-stat: its `id`, `size`, `dimension` and `value` must agree."
        raise InputError("malformed_table", detail) from None


def _datasets(document: object) -> list[dict[str, Any]]:
    if not isinstance(document, dict):
        return []
    members = document.get("link", {}).get("item", []) if document.get("class") == "collection" else document.values()
    return [each for each in (document, *members) if isinstance(each, dict) and {"dimension", "value"} <= each.keys()]


def _text(value: object) -> str:
    return clean(str(value).encode(errors="replace").decode())


def _cube(dataset: dict[str, Any], contents: Contents) -> Cube:
    frame = dataset if "id" in dataset else dataset["dimension"]
    described = _without_links(dataset["dimension"], dict(zip(frame["id"], frame["size"], strict=True)), contents)
    dimensions = [_dimension(name, described[name], frame.get("role") or {}) for name in frame["id"]]
    if [len(each.levels) for each in dimensions] != frame["size"]:
        raise ValueError
    keys = full_keys(dimensions, contents.limits)
    values = np.array([_figure(value) for value in _by_cell(dataset["value"], len(keys))], dtype=float)
    status = dataset.get("status") or {}
    status = [status] if isinstance(status, str) else status
    flags = status * len(keys) if isinstance(status, list) and len(status) == 1 else _by_cell(status, len(keys))
    for at, flag in enumerate(flags):
        if flag == "-" and np.isnan(values[at]):
            values[at] = 0
        elif flag and values[at] == 0 and is_withheld(str(flag)):
            values[at] = np.nan
    if raised := [_text(flag) for flag, value in zip(flags, values, strict=True) if flag and value > 0]:
        message = f"{len(raised):,} figure(s) carry a status ({listed(raised)}) and were used as they stand."
        contents.log.note("flagged_figures", message)
    title, remarks = _text(dataset.get("label", "")), _text(dataset.get("note", ""))
    return Cube(dimensions, keys, values, title, remarks=remarks, count_name="value")


def _without_links(described: dict[str, Any], sizes: dict[str, int], contents: Contents) -> dict[str, Any]:
    """A dimension that is only a link has no labels. Its levels are numbered, if there is one or the user agrees."""
    linked = [name for name in sizes if "category" not in described[name] and "href" in described[name]]
    varying = [_text(name) for name in linked if sizes[name] > 1]
    if varying and not contents.options.number_repeats:
        detail = (
            f"The file gives only a link for the levels of {listed(varying)}, and tabreg follows no link. Download "
            "the dataset with its dimensions in full, or paste each one's `category` into it. If they are only groups "
            "of cases, `number_repeats` reads them without their labels."
        )
        offer = Offer(f"The levels of {listed(varying)} are groups, and need no labels", {"number_repeats": True})
        raise Question("linked_dimension", detail, [offer])
    contents.limits.require("max_levels", sum(sizes[name] for name in linked), "The table has too many levels")
    indexes = {name: [f"{name} #{at + 1}" for at in range(sizes[name])] for name in linked}
    return described | {name: {**described[name], "category": {"index": index}} for name, index in indexes.items()}


def _by_cell(member: list[Any] | dict[str, Any], size: int) -> list[Any]:
    if isinstance(member, list):
        if len(member) != size:
            raise ValueError
        return member
    cells = [None] * size
    for place, value in member.items():
        if int(place) < 0:
            raise ValueError
        cells[int(place)] = value
    return cells


def _figure(value: object) -> float | None:
    if isinstance(value, str) and kind_of(value) != WORD:
        return parse_number(value, ".")
    if value is None or (isinstance(value, int | float) and not isinstance(value, bool)):
        return value
    raise ValueError


def _codes(category: dict[str, Any]) -> list[str]:
    index = category.get("index", list(category.get("label") or {}))
    if isinstance(index, dict) and sorted(index.values()) != list(range(len(index))):
        raise ValueError
    return sorted(index, key=index.__getitem__) if isinstance(index, dict) else list(index)


def _unit(unit: dict[str, Any]) -> str:
    """`base`, `type` and `multiplier` are not in the standard's core, but are in its examples."""
    parts = [{3: "thousand", 6: "million"}.get(unit.get("multiplier") or 0)]
    parts += [unit.get(key) for key in ("label", "base", "symbol", "type")]
    return _text(" ".join(dict.fromkeys(str(part) for part in parts if part)))


def _dimension(name: str, described: dict[str, Any], roles: dict[str, list[str]]) -> Dimension:
    category = described["category"]
    labels = category.get("label") or {}
    codes = _codes(category)
    levels = distinct_labels([_text(labels.get(code, code)) for code in codes])
    level_of = dict(zip(codes, levels, strict=True))
    units = {level_of[code]: _unit(unit) for code, unit in (category.get("unit") or {}).items() if code in level_of}
    # A parent that the dataset leaves out still links its children to their grandparent.
    parents = {
        level_of.get(child, child): level_of.get(parent, parent)
        for parent, children in (category.get("child") or {}).items()
        for child in children
    }
    total = (described.get("extension") or {}).get("eliminationValueCode")
    role = next((role for member, role in _ROLES.items() if name in (roles.get(member) or ())), None)
    return Dimension(
        _text(described.get("label") or name),
        levels,
        "unit" if name.lower() == "unit" else "measure" if len(set(units.values())) > 1 else role,
        aliases=(_text(name),),
        totals=frozenset(level for code, level in level_of.items() if code in (total, *TOTAL_CODES)),
        codes={_text(code): level for code, level in level_of.items()},
        units=units,
        parents=parents,
    )
