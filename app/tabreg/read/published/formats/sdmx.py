"""SDMX-CSV, versions 1 and 2, after the SDMX Technical Working Group's field guide for data messages.

The columns of structure come first, then the dimensions, OBS_VALUE and the attributes. With `labels=name` each
component's column is followed by one of names, and with `labels=both` each cell reads "ID: name".
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.read.published.cells import is_withheld
from tabreg.read.published.contents import Contents, Grid
from tabreg.read.published.cube import Cube, Floats, Role
from tabreg.read.published.formats.records import Keyed, cube_of, figures, headed, keyed, texts_of
from tabreg.read.published.statistics import statistic_in

_STRUCTURE = (
    "STRUCTURE",
    "STRUCTURE_ID",
    "STRUCTURE_NAME",
    "DATAFLOW",
    "ACTION",
    "SERIES_KEY",
    "OBS_KEY",
    "LAST_UPDATE",
)
_STATUSES = ("OBS_STATUS", "CONF_STATUS", "OBS_FLAG", "OBS_CONF")
_ATTRIBUTES = (*_STATUSES, "UNIT_MULT", "DECIMALS")
_UNITS = ("UNIT_MEASURE", "UNIT")
# Annual figures beside quarterly ones are the same cases again, so frequency is asked about as a measure is.
_ROLES: dict[str, Role] = {
    **dict.fromkeys(_UNITS, "unit"),
    **dict.fromkeys(("MEASURE", "INDICATOR", "FREQ"), "measure"),
    **dict.fromkeys(("REF_AREA", "GEO"), "place"),
    **dict.fromkeys(("TIME_PERIOD", "TIME"), "time"),
}
# What the parts of a unit's code stand for, in the cross-domain code list and in Eurostat's.
_UNIT_CODES = {
    "per cent": "PT PC PCT PCH PA",
    "rate": "RT RAT RATIO RO HTHAB P1000 HAB 10P3HB 10P4HB 10P5HB",
    "index": "IX INX I05 I10 I15 I20 I21",
    "average": "AVG YR HR H",
    "amount of money": "XDC NAC PPS EUR USD MEUR",
    "thousand": "THS",
    "million": "MIO",
    "number": "NR PS PER NUM HH",
}
# Eurostat's codes for the labour market do not show their nesting, as those of most classifications do.
_WORK_STATUS = {"ACT": "POP", "INAC": "POP", "EMP": "ACT", "UNE": "ACT", "NEMP": "POP", "SAL": "EMP", "SELF": "EMP"}
_BOTH = re.compile(r"([\w@$.-]+): ?(.+)")


@dataclass(frozen=True)
class _Component:
    id: str
    name: str
    heading: str
    codes: list[str]
    labels: list[str]


def read(contents: Contents) -> list[Cube] | None:
    tables = headed(contents, lambda header: "OBS_VALUE" in map(_id, header))
    return [cube for header, rows in tables for cube in _cubes(header, rows, contents)]


def _id(heading: str) -> str:
    return re.split(r"[:\[]", heading)[0].strip().upper().replace(" ", "_")


def _cubes(header: list[str], rows: Grid, contents: Contents) -> list[Cube]:
    """One for each dataflow."""
    ids = [_id(heading) for heading in header]
    flow = next((ids.index(name) for name in ("STRUCTURE_ID", "DATAFLOW") if name in ids), None)
    flows: dict[str | float, Grid] = {}
    for row in rows:
        flows.setdefault("" if flow is None else row[flow], []).append(row)
    contents.limits.require("max_levels", len(flows), "The file has too many dataflows")
    return [_cube(_components(header, each), contents) for each in flows.values()]


def _components(header: list[str], rows: Grid) -> dict[str, _Component]:
    columns = [texts_of(column) for column in zip(*rows, strict=True)]
    has_names = "STRUCTURE_NAME" in map(_id, header)
    components = {}
    places = iter(range(len(header)))
    for at in places:
        codes, labels = columns[at], columns[at]
        name = header[at].partition(":")[2].strip()
        if _id(header[at]) not in _STRUCTURE:
            # A column of the writer's own may have no column of names.
            if (
                has_names
                and at + 1 < len(header)
                and _id(header[at + 1]) not in ("OBS_VALUE", *_ATTRIBUTES, *_STRUCTURE)
            ):
                name, labels = header[at + 1], columns[next(places)]
            elif ends := _parted(set(codes)):
                codes, labels = [ends[text][0] for text in codes], [ends[text][1] for text in codes]
        written = header[at].partition(":")[0].strip()
        components[_id(header[at])] = _Component(written, name or written, header[at], codes, labels)
    return components


def _parted(texts: set[str]) -> dict[str, tuple[str, str]]:
    """Empty unless every text is "ID: name", which a time of day is not."""
    found = {text: (match[1], match[2]) for text in texts if (match := _BOTH.fullmatch(text))}
    is_both = found.keys() == texts - {""} and not any(re.search(r"\d:\d\d(:|$)", text) for text in texts)
    return found | {"": ("", "")} if is_both else {}


def _cube(components: dict[str, _Component], contents: Contents) -> Cube:
    ids = list(components)
    if "OBS_VALUE" not in ids:
        raise InputError("malformed_table", "The SDMX-CSV file does not have a column of names after each component.")
    observed = components["OBS_VALUE"]
    keys = [each for each in ids[: ids.index("OBS_VALUE")] if each not in _STRUCTURE + _ATTRIBUTES]
    keys += [each for each in ids[ids.index("OBS_VALUE") :] if each in _ROLES]
    # A writer may put the columns in any order, so a later one is a dimension if the observations need it to differ.
    for each in ids[ids.index("OBS_VALUE") + 1 :]:
        is_possible = each not in (*keys, *_STRUCTURE, *_ATTRIBUTES) and all(components[each].codes)
        if is_possible and _distinct(components, [*keys, each]) > _distinct(components, keys):
            keys.append(each)
    filled = [each for each in keys if any(components[each].codes)]
    rows = _standing(components, filled)
    values = figures([observed.codes[at] for at in rows], contents)
    for status in (components[each].codes for each in _STATUSES if each in components):
        values[(values == 0) & np.array([is_withheld(status[at]) for at in rows], dtype=bool)] = np.nan
    if "UNIT_MULT" in components:
        values = _multiplied(values, _powers(components, filled, rows), contents)
    dimensions = [_dimension(components[each], rows) for each in keys]
    title = components["STRUCTURE_NAME"].codes[0] if "STRUCTURE_NAME" in components else ""
    return cube_of(dimensions, values, contents, title=title, count_name=observed.id)


def _dimension(component: _Component, rows: list[int]) -> Keyed:
    """It and its levels also go by the whole of what the file writes for them."""
    dimension, keys = coded(component.id, [component.codes[at] for at in rows], [component.labels[at] for at in rows])
    written = {f"{code}: {level}": level for code, level in dimension.codes.items()}
    aliases = (component.id, component.heading.replace(":", " "))
    return replace(dimension, name=component.name, aliases=aliases, codes=dimension.codes | written), keys


def _distinct(components: dict[str, _Component], keys: list[str]) -> int:
    return len(set(zip(*(components[each].codes for each in keys), strict=True)))


def _standing(components: dict[str, _Component], keys: list[str]) -> list[int]:
    """The rows that stand once each row's action is carried out, in order."""
    observed = components["OBS_VALUE"].codes
    actions = components["ACTION"].codes if "ACTION" in components else [""] * len(observed)
    attributes = [each.codes for name, each in components.items() if name not in (*keys, *_STRUCTURE, "OBS_VALUE")]
    standing: dict[tuple[str, ...], int] = {}
    for at, key in enumerate(zip(*(components[each].codes for each in keys), strict=True)):
        if actions[at].upper() == "D":
            # A row that marks only attributes deletes those alone. A dimension left empty stands for all its levels.
            if observed[at] or not any(column[at] for column in attributes):
                matching = [key] if all(key) else [each for each in standing if all(map(_covers, key, each))]
                for each in matching:
                    standing.pop(each, None)
        elif not actions[at] and key in standing and observed[at]:
            raise InputError("duplicate_cells", f"Two observations have the key {'.'.join(key)[:200]}.")
        # A row with no value and a partial key carries attributes, and one that merges no value leaves the old.
        elif observed[at] or (all(key) and "~" not in key and (key not in standing or actions[at].upper() == "R")):
            standing[key] = at
    return list(standing.values())


def _covers(wanted: str, code: str) -> bool:
    return wanted in ("", code)


def _powers(components: dict[str, _Component], keys: list[str], rows: list[int]) -> list[str]:
    """Each row's UNIT_MULT. One that it leaves empty is the last given for its key, or for a part of its key."""
    powers = components["UNIT_MULT"].codes
    actions = components["ACTION"].codes if "ACTION" in components else [""] * len(powers)
    row_keys = list(zip(*(components[each].codes for each in keys), strict=True))
    given = {
        tuple("" if code == "~" else code for code in key): power
        for key, power, action in zip(row_keys, powers, actions, strict=False)
        if power and action.upper() != "D"
    }
    shapes = sorted({tuple(map(bool, key)) for key in given}, key=sum, reverse=True)

    def inherited(at: int) -> str:
        parts = (tuple(code * is_kept for code, is_kept in zip(row_keys[at], each, strict=True)) for each in shapes)
        return next((given[part] for part in parts if part in given), "")

    return [powers[at] or inherited(at) for at in rows]


def _multiplied(values: Floats, powers: list[str], contents: Contents) -> Floats:
    if unreadable := {power for power in powers if not re.fullmatch(r"(-?\d{1,2}(\.0*)?)?", power)}:
        raise InputError(
            "malformed_table", f"UNIT_MULT must be a power of ten, such as 3, not {min(unreadable)[:50]!r}."
        )
    exponents = np.array([float(power or 0) for power in powers])
    if exponents.any():
        contents.log.note("scaled_counts", "The figures were multiplied as 'UNIT_MULT' says.")
    return np.asarray(values * 10.0**exponents)


def coded(name: str, codes: list[str], labels: Sequence[str] = ()) -> Keyed:
    """A dimension of SDMX by its ID. A unit that is only a code is put into words."""
    role = _ROLES.get(name.upper())
    if role == "unit":
        pairs = set(zip(codes, labels or codes, strict=True))
        spelt = {code: _unit_in_words(code, label) for code, label in pairs}
        labels = [spelt[code] for code in codes]
    if role == "measure" and len(set(codes)) == 1 and name.upper() == "FREQ":
        role = None
    dimension, keys = keyed(name, codes, labels, role=role)
    if name.upper() == "WSTATUS":
        level_of = {code: dimension.codes.get(code, code) for pair in _WORK_STATUS.items() for code in pair}
        dimension = replace(
            dimension, outline={level_of[part]: level_of[whole] for part, whole in _WORK_STATUS.items()}
        )
    return dimension, keys


def _unit_in_words(code: str, label: str) -> str:
    if label not in ("", code) and statistic_in(label):
        return label
    parts = set(code.upper().split("_"))
    meanings = [meaning for meaning, known in _UNIT_CODES.items() if parts & set(known.split())]
    if not meanings and statistic_in(code) == "amount":
        meanings = ["amount"]
    return f"{label or code} ({' '.join(meanings)})" if meanings else label or code
