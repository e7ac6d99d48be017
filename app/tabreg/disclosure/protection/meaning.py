"""What a release says of its variables beyond their figures. It all comes from the spec and the published levels."""

from tabreg.documents.base import Notice
from tabreg.documents.dataset import DatasetSpec, NumericSpec, Variable, number_label
from tabreg.documents.derivation import Derivation
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.levels import crossed_parts, parents_of
from tabreg.tabulate.summary import Summary, View


def add_meaning(content: Tables | Tabulation, summary: Summary, view: View) -> None:
    """`content` holds the figures of this view of the Summary."""
    outcome = summary.spec.outcome
    content.caveats = [*content.caveats, *_transform_caveats(view.of(summary.spec))]
    content.derived = _derivations(summary, view) or None
    if isinstance(content, Tabulation):
        content.limits = outcome.limits
    if outcome.event is not None and (marked := content if isinstance(content, Tabulation) else content.outcome):
        marked.event = outcome.event
    if outcome.brackets:
        (content if isinstance(content, Tabulation) else content.factors[-1]).closed = outcome.closed
    if outcome.brackets and isinstance(content, Tables):
        # The Summary's own labels key the rounding, so they stay as they are. These say where a cut point belongs.
        at, words = (-1, "or more") if outcome.closed == "left" else (0, "or less")
        levels = content.factors[-1].levels = list(content.factors[-1].levels)
        levels[at] = f"{number_label(outcome.brackets[at])} {words}"


def _transform_caveats(spec: DatasetSpec) -> list[Notice]:
    """For variables that bear their column's name but not its values."""
    changed: list[tuple[Variable, str]] = (
        [(spec.outcome, "the natural logarithm of the column's values")] if spec.outcome.transform else []
    )
    changed += [(each, f"the column's values to the power {each.power}") for each in spec.numerics if each.power > 1]
    changed = [(variable, meaning) for variable, meaning in changed if variable.name == variable.source]
    computed = [each for each in spec.variables if each.expression and each.name in each.columns]
    changed += [(each, "computed from the column of that name by an expression") for each in computed]
    return [Notice(code="transformed", message=f"{variable.name!r} is {meaning}.") for variable, meaning in changed]


def _derivations(summary: Summary, view: View) -> list[Derivation]:
    """For the covariates that share a column, and any other that bears the name of such a column."""
    entries = [_of_factor(summary, view, i) for i in view.factors]
    entries += [_of_numeric(summary.spec.numerics[i]) for i in view.numerics]
    related = [
        entry
        for entry in entries
        if any(other is not entry and not set(other.columns).isdisjoint(entry.columns) for other in entries)
    ]
    columns = {column for entry in related for column in entry.columns}
    return [
        entry
        for entry in entries
        if (entry in related or entry.name in columns) and (entry.columns, entry.power) != ([entry.name], 1)
    ]


def _of_numeric(numeric: NumericSpec) -> Derivation:
    if not numeric.parsed:
        return Derivation(name=numeric.name, columns=numeric.columns, power=numeric.power, bounds=numeric.bounds)
    expression = numeric.source if numeric.power == 1 else f"power({numeric.source}, {numeric.power})"
    return Derivation(name=numeric.name, columns=numeric.columns, expression=expression, bounds=numeric.bounds)


def _of_factor(summary: Summary, view: View, i: int) -> Derivation:
    factor, grouping = summary.spec.factors[i], view.factors[i]
    if factor.cross:
        return _of_cross(summary, view, i)
    if factor.breaks:
        return Derivation(
            name=factor.name,
            columns=factor.columns,
            expression=factor.source if factor.parsed else None,
            breaks=factor.breaks,
            closed=factor.closed,
            levels=[grouping.labels[level] for level in grouping.target],
        )
    is_plain = grouping.labels == summary.levels[i] and not (factor.groups or factor.parsed)
    return Derivation(name=factor.name, columns=factor.columns, power=1 if is_plain else None)


def _of_cross(summary: Summary, view: View, i: int) -> Derivation:
    spec = summary.spec
    factor = spec.factors[i]
    parents = parents_of(factor, spec)
    columns = list(dict.fromkeys(column for j in parents for column in spec.factors[j].columns))
    # The members of a merged level would show which rare combinations someone has.
    if not view.factors[i].is_unmerged or not all(j in view.factors for j in parents):
        return Derivation(name=factor.name, columns=columns)
    published = [
        {old: view.factors[j].labels[new] for old, new in zip(summary.levels[j], view.factors[j].target, strict=True)}
        for j in parents
    ]
    combinations = [
        [
            *(labels[part] for labels, part in zip(published, crossed_parts(level), strict=True)),
            view.factors[i].labels[new],
        ]
        for level, new in zip(summary.levels[i], view.factors[i].target, strict=True)
    ]
    return Derivation(name=factor.name, columns=columns, cross=factor.cross, combinations=combinations)
