"""The flat files ("ffcsv") of GENESIS, the database of Destatis, the German census and the states' offices.

Each row names its variables in numbered groups of columns. Since 2024 it has one `value`, with that value's variable
and unit. Before, each measure had a column of its own, headed `code__label__unit`. A total has no code.
"""

import re
from dataclasses import replace

from tabreg.read.published.contents import Contents, Grid
from tabreg.read.published.cube import Cube
from tabreg.read.published.formats.records import Keyed, cube_of, figures, headed, keyed, texts_of, with_units

_OLDER_NAMES = {
    "statistik": "statistics",
    "zeit": "time",
    "merkmal": "variable",
    "auspraegung": "variable_attribute",
}
_NIL = ("-",)

Table = dict[str, list[str]]


def read(contents: Contents) -> list[Cube] | None:
    def is_header(header: list[str]) -> bool:
        names = set(map(_name, header))
        has_values = "value" in names or any("__" in name for name in names)
        return has_values and {"1_variable_label", "1_variable_attribute_label"} <= names

    return [cube for header, rows in headed(contents, is_header) for cube in _cubes(header, rows, contents)]


def _name(heading: str) -> str:
    return heading if "__" in heading else "_".join(_OLDER_NAMES.get(part, part) for part in heading.lower().split("_"))


def _cubes(header: list[str], rows: Grid, contents: Contents) -> list[Cube]:
    """One for each set of variables, since a file may hold several breakdowns."""
    names = [_name(heading) for heading in header]
    naming = [at for at, name in enumerate(names) if re.fullmatch(r"\d+_variable_(code|label)", name)]
    tables: dict[tuple[str | float, ...], Grid] = {}
    for row in rows:
        if row[naming[0]]:
            tables.setdefault(tuple(row[at] for at in naming), []).append(row)
    contents.limits.require("max_levels", len(tables), "The file has too many separate tables")
    columns = ([texts_of(column) for column in zip(*each, strict=True)] for each in tables.values())
    return [_cube(_one_value_a_row(dict(zip(names, each, strict=True))), contents) for each in columns]


def _one_value_a_row(table: Table) -> Table:
    """The older layout in the newer one's shape. A heading that ends in `__q` is of quality flags."""
    if "value" in table:
        return table
    measures = [name for name in table if "__" in name and not name.endswith("__q")]
    longer = {name: column * len(measures) for name, column in table.items() if "__" not in name}
    for name, part in (("value_variable_label", -2), ("value_unit", -1)):
        longer[name] = [each.split("__")[part].replace("_", " ") for each in measures for _ in table[each]]
    return longer | {"value": [text for each in measures for text in table[each]]}


def _cube(table: Table, contents: Contents) -> Cube:
    dimensions = []
    if "time" in table:
        dimensions.append(keyed(table.get("time_label", ["time"])[0], table["time"], role="time", aliases=("time",)))
    numbers = [name.partition("_")[0] for name in table if re.fullmatch(r"\d+_variable_attribute_label", name)]
    dimensions += [_variable(table, f"{number}_variable") for number in numbers if f"{number}_variable_label" in table]
    blank = [""] * len(table["value"])
    labels = table.get("value_variable_label", ["value"] * len(blank))
    units = [{"1000": "thousands"}.get(unit, unit) for unit in table.get("value_unit", blank)]
    # Two measures may share a label, and differ only in their unit or their code.
    for suffixes in (units, table.get("value_variable_code", blank)):
        if len(set(zip(labels, suffixes, strict=True))) > len(set(labels)):
            labels = [f"{label} ({suffix})" for label, suffix in zip(labels, suffixes, strict=True)]
    dimensions.append(with_units(keyed("measure", labels, role="measure", aliases=("value_variable_label",)), units))
    # No figure has its thousands grouped, so a mark is a decimal mark.
    values = figures(table["value"], contents, _NIL, "," if any("," in text for text in table["value"]) else ".")
    return cube_of(dimensions, values, contents, count_name="value")


def _variable(table: Table, prefix: str) -> Keyed:
    labels = table[f"{prefix}_attribute_label"]
    codes = table.get(f"{prefix}_attribute_code", labels)
    aliases = (f"{prefix}_attribute_label", f"{prefix}_attribute_code", *table.get(f"{prefix}_code", [])[:1])
    dimension, keys = keyed(
        table[f"{prefix}_label"][0],
        [code or label for code, label in zip(codes, labels, strict=True)],
        labels,
        aliases=aliases,
    )
    totals = {dimension.levels[at] for at, code in zip(keys, codes, strict=True) if not code}
    return replace(dimension, totals=dimension.totals | totals if any(codes) else dimension.totals), keys
