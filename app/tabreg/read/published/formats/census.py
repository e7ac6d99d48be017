"""The two layouts of data.census.gov.

As shown on the site, a table has the heading "Label (Grouping)" over indented labels, and a column for each area and
statistic: `Ohio!!Estimate`. It may be transposed. As a zip download, it has a row for each area and a column for each
label's whole path: `Estimate!!Total:!!Male:!!$1 to $2,499`. Either way, the labels form a tree.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

from tabreg.documents.base import Notice
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import is_range
from tabreg.read.published.cells import NUMBER, indent_of, kind_of
from tabreg.read.published.contents import Contents, Grid
from tabreg.read.published.cube import Cube
from tabreg.read.published.formats.records import Keyed, cube_of, figures, headed, keyed, texts_of
from tabreg.read.published.measures.counts import estimated

Path = tuple[str, ...]
_AREA_IDS = ("Geography", "id", "GEO_ID")
_AREA_NAMES = ("Geographic Area Name", "NAME")
_TOTAL = "Total"


@dataclass(frozen=True)
class _Tree:
    """`cells` has each label's figures, one for each of the `areas`."""

    areas: list[Keyed]
    cells: dict[Path, list[str]]
    has_errors: bool


def read(contents: Contents) -> list[Cube] | None:
    trees = [_as_shown(header, rows) for header, rows in headed(contents, _is_shown)]
    trees += [_as_downloaded(header, rows) for header, rows in headed(contents, _is_download)]
    return [cube for tree in trees if tree for cube in _cubes(tree, contents)]


def _is_shown(header: list[str]) -> bool:
    return header[0].title() == "Label (Grouping)" or (header[0].title() == "Label" and "!!" in header[-1])


def _is_download(header: list[str]) -> bool:
    return any(name in header for name in _AREA_NAMES) and sum("!!" in name for name in header) > 1


def _path(heading: str) -> Path:
    return tuple(filter(None, (part.strip(" :") for part in heading.split("!!"))))


def _is_estimate(path: Path) -> bool:
    return not any(part.lower().startswith(("margin of error", "annotation", "percent")) for part in path)


def _bare(path: Path) -> Path:
    return tuple(part for part in path if part.lower() != "estimate")


def _indented(rows: Grid) -> list[Path]:
    above: list[tuple[int, str]] = []
    paths = []
    for row in rows:
        indent = indent_of(row[0])
        above = [*(each for each in above if each[0] < indent), (indent, texts_of(row[:1])[0])]
        paths.append(tuple(part for _, label in above for part in _path(label)))
    return paths


def _as_shown(header: list[str], rows: Grid) -> _Tree | None:
    """None if the labels repeat, as when a spreadsheet has trimmed their indents."""
    labels, areas = _indented(rows), [_path(heading) for heading in header[1:]]
    lines = [texts_of(row[1:]) for row in rows]
    if any(path[-1:] == ("Estimate",) for path in labels) or any(is_range(path[-1]) for path in areas if len(path) > 1):
        labels, areas, lines = areas, labels, [list(line) for line in zip(*lines, strict=True)]
    has_errors = any("Margin of Error" in path for path in areas)
    wanted = [at for at, path in enumerate(areas) if _is_estimate(path) and any(line[at] for line in lines)]
    paths = [_bare(areas[at]) for at in wanted]
    # A profile gives a label again to head its breakdown.
    cells = {path: [line[at] for at in wanted] for path, line in zip(labels, lines, strict=True) if path}
    is_flat = max(map(len, labels), default=0) < 2
    if not wanted or len(set(paths)) < len(paths) or (is_flat and len(cells) < len(labels)):
        return None
    tiers = _tiers(paths)
    return _Tree(
        [(replace(each, role="place") if not at else each, keys) for at, (each, keys) in enumerate(tiers)],
        cells,
        has_errors,
    )


def _as_downloaded(header: list[str], rows: Grid) -> _Tree | None:
    columns = [texts_of(column) for column in zip(*rows, strict=True)]
    if not columns:
        return None
    named = next(header.index(name) for name in _AREA_NAMES if name in header)
    ids = columns[next((header.index(name) for name in _AREA_IDS if name in header), named)]
    areas = [keyed(header[named], ids, columns[named], role="place", aliases=("Geography",))]
    if all("US" in each for each in ids):
        areas.append(keyed("summary level", [each[:3] for each in ids]))
    # Some tables have a row for each area and population group.
    groups = [at for at, name in enumerate(header) if "!!" not in name and name not in _AREA_IDS + _AREA_NAMES]
    areas += [keyed(header[at], columns[at]) for at in groups if len(set(ids)) < len(ids)]
    paths = {at: _path(name) for at, name in enumerate(header) if "!!" in name}
    cells = {_bare(path): columns[at] for at, path in paths.items() if _is_estimate(path)}
    return _Tree(areas, cells, any("Margin of Error" in path for path in paths.values()))


def _tiers(paths: list[Path]) -> list[Keyed]:
    """A dimension for each depth. A shorter path is the total of the longer ones that extend it."""
    depths = range(max(1, *map(len, paths)))
    return [keyed("", [path[depth] if depth < len(path) else _TOTAL for path in paths]) for depth in depths]


def _cubes(tree: _Tree, contents: Contents) -> list[Cube]:
    """One for each universe that has brackets under it, or else for each universe."""
    cells = {path: line for path, line in tree.cells.items() if path and any(line)}
    children = defaultdict(list)
    for path in cells:
        children[path[:-1]].append(path[-1])
    leaves = {
        parent: [each for each in labels if (*parent, each) not in children] for parent, labels in children.items()
    }
    groups = [parent for parent, labels in leaves.items() if sum(map(is_range, labels)) > 1]
    universes: dict[Path, list[Path]] = {}
    for group in groups or [parent for parent, labels in leaves.items() if len(labels) > 1]:
        # A label with no figures is a heading, and each label with figures right under one is a universe of its own.
        depth = max((size for size in range(1, len(group) + 1) if group[:size] not in cells), default=0)
        universes.setdefault(group[max(depth - 1, 0) : depth + 1], []).append(group)
    return [
        _cube(tree, title, {each: children[each] for each in within}, contents) for title, within in universes.items()
    ]


def _cube(tree: _Tree, title: Path, groups: dict[Path, list[str]], contents: Contents) -> Cube:
    entries = [(group, label, (*group, label)) for group, labels in groups.items() for label in labels]
    # A child with brackets of its own is a group, and not a class of its parent's.
    entries = [entry for entry in entries if not any(each[: len(entry[2])] == entry[2] for each in groups)]
    entries += [
        (group, _TOTAL, group) for group in groups if any(tree.cells.get(group, ())) and _TOTAL not in groups[group]
    ]
    size = len(tree.areas[0][1])
    paths = [group for group, _, _ in entries for _ in range(size)]
    dimensions = [(each, keys[[at for _ in entries for at in range(size)]]) for each, keys in tree.areas]
    if len(groups) > 1:
        dimensions += _tiers(paths) if len(set(map(len, groups))) == 1 else [_nested(paths)]
    labels = [label for _, label, _ in entries for _ in range(size)]
    texts = [text for _, _, path in entries for text in tree.cells[path]]
    # A median in the top bracket reads "250,000+".
    values = figures([text.rstrip("+-") if kind_of(text.rstrip("+-")) == NUMBER else text for text in texts], contents)
    is_percent = 2 * sum(text.endswith("%") for text in texts) > len(texts)
    caveats = [estimated(["Margin of Error"])] if tree.has_errors else []
    caveats += _outside(tree, list(groups), contents)
    return cube_of(
        [*dimensions, keyed("", labels)],
        values,
        contents,
        title=": ".join(part for part in title if not words.TOTAL.are(part)),
        unit="%" if is_percent else "",
        count_name="Estimate",
        caveats=tuple(caveats),
    )


def _nested(paths: list[Path]) -> Keyed:
    dimension, keys = keyed("", [": ".join(path) for path in paths])
    parents = {
        ": ".join(path[:size]): ": ".join(path[: size - 1]) for path in set(paths) for size in range(2, len(path) + 1)
    }
    return replace(dimension, parents=parents, codes={}), keys


def _outside(tree: _Tree, groups: list[Path], contents: Contents) -> list[Notice]:
    """Those under the groups' common root who are in none of them, as people with no earnings are."""
    root = groups[0][:1]
    if (
        root in groups
        or any(group[:1] != root or group not in tree.cells for group in groups)
        or root not in tree.cells
    ):
        return []
    outermost = [group for group in groups if not any(group[:size] in groups for size in range(len(group)))]
    whole = figures(tree.cells[root], contents).sum()
    share = 1 - sum(figures(tree.cells[group], contents).sum() for group in outermost) / whole
    message = f"{share:.1%} of the cases in {root[0]!r} are in no group that has brackets. The fit has only the others."
    return [Notice(code="brackets_left_out", message=message)] if share > 0.001 else []
