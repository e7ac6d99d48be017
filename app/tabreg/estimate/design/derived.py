"""How a model's covariates derive from one another.

A rule gives one covariate from others, its parents. Rules come from a table's `derived`, from terms such as `x^2` and
`log(x)`, and, where a tabulation has no `derived`, from columns that are exactly a multiple of a power of another.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import permutations

import numpy as np

from tabreg.documents.derivation import Derivation
from tabreg.documents.errors import InputError
from tabreg.documents.fit import Point
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.columns import FactorColumn, label
from tabreg.expressions import Expression, ExpressionError, parse
from tabreg.expressions.tree import OperationNode, quoted, walk

Values = FactorColumn | Floats

_MADE = re.compile(r"I\(\s*(.+?)\s*\^\s*([2-9])\s*\)|(?:log|ln)\(\s*(.+?)\s*\)|(.+?)\s*\^\s*([2-9])", re.DOTALL)
# The operations that have no jumps, so that a slope tells the whole of an effect.
_CONTINUOUS = frozenset(["+", "-", "*", "/", "power", "sqrt", "exp", "ln", "log10", "log2", "abs", "least", "greatest"])
# A point's value agrees with the one that its other values give if it is right to about three digits.
_TYPED = 5e-3
# The powers that a spec can declare. With so many distinct sizes of x, a match to nine digits is no coincidence.
_POWERS = range(2, 7)
_FEWEST_SIZES = 3
_EXACT = 1e-9


@dataclass(frozen=True)
class DerivationRule:
    columns: frozenset[str]  # of the rows. Covariates that share one cannot change apart.
    parents: tuple[str, ...] = ()  # none if the table's covariates do not give it
    function: Callable[..., Values] = np.asarray  # of the parents' values
    is_continuous: bool = True
    bounds: tuple[float, float] = (-np.inf, np.inf)

    def __call__(self, *parents: Values) -> Values:
        with np.errstate(all="ignore"):
            result = self.function(*parents)
        return result if isinstance(result, FactorColumn) else np.clip(result, *self.bounds)


@dataclass(frozen=True)
class Derivations:
    rules: Mapping[str, DerivationRule] = field(default_factory=dict)
    made: tuple[str, ...] = ()  # the covariates that the terms ask for, and the table lacks

    @classmethod
    def stated(
        cls, derived: Sequence[Derivation] | None, numerics: Sequence[str], factors: Sequence[str]
    ) -> "Derivations":
        entries = {
            each.name: each for each in derived or [] if {each.name, *(each.cross or [])} <= {*numerics, *factors}
        }
        # The covariate that is each column itself. A number does better than a label, and an unclipped one best.
        plain: dict[str, str] = {}
        for name in sorted([*numerics, *factors], key=lambda name: name in entries and bool(entries[name].bounds)):
            if name not in entries or entries[name].power == 1:
                plain.setdefault(entries[name].columns[0] if name in entries else name, name)
        return cls({name: _rule(entry, plain, name in factors) for name, entry in entries.items()})

    def rule(self, name: str) -> DerivationRule:
        return self.rules.get(name) or DerivationRule(frozenset([name]))

    def with_terms(
        self, texts: Sequence[str] | None, names: Collection[str], numerics: Collection[str]
    ) -> "Derivations":
        """With the powers and logarithms that these terms ask for."""
        made = {}
        for text, (base, power) in functions_in(texts, names).items():
            if base not in numerics:
                raise InputError("invalid_term", f"The term {text!r} needs {base!r} to be numeric, but it is a factor.")
            made[text] = DerivationRule(
                self.rule(base).columns, (base,), partial(_power, power, 1.0) if power else _logarithm
            )
        return Derivations({**self.rules, **made}, tuple(made)) if made else self

    def with_powers_found(self, values: Mapping[str, Floats]) -> "Derivations":
        """With the columns that are c·xᵏ in every row."""
        found: dict[str, list[tuple[str, Callable[..., Values]]]] = {}
        for name, base in permutations(values, 2):
            if function := _as_power(values[name], values[base]):
                found.setdefault(name, []).append((base, function))
        rules = dict(self.rules)
        for name, options in found.items():
            base, function = min(options, key=lambda option: option[0] in found)
            rules[name] = DerivationRule(frozenset([base]), (base,), function)
        return replace(self, rules=rules)

    def completed(self, point: Point, names: Collection[str]) -> tuple[Point, list[str]]:
        """The point with those of the `names` that follow from its other values, and those at odds with them."""
        values, at_odds = dict(point), []

        def complete(name: str) -> None:
            rule = self.rule(name)
            for parent in rule.parents:
                complete(parent)
            if not rule.parents or not all(parent in values for parent in rule.parents):
                return
            found = _single(rule(*(_column(values[parent]) for parent in rule.parents)))
            if name in point and found is not None and not _agree(point[name], found):
                at_odds.append(name)
            if found is not None or name not in point:
                values[name] = np.nan if found is None else found

        for name in names:
            complete(name)
        return values, at_odds


def functions_in(texts: Sequence[str] | None, names: Collection[str]) -> dict[str, tuple[str, int]]:
    """Each function of a covariate that the terms name, with that covariate and its power: 0 for the logarithm."""
    found = {}
    for text in texts or []:
        for piece in [] if text in names else [text.strip(), *map(str.strip, re.split("[:*]", text))]:
            if piece not in names and (match := _MADE.fullmatch(piece)):
                base = (match[1] or match[3] or match[4]).strip("`")
                if base in names:
                    found[piece] = base, int(match[2] or match[5] or 0)
    return found


def as_tabulated(
    texts: Sequence[str], derived: Sequence[Derivation] | None, names: Collection[str]
) -> dict[str, str | None]:
    """For each function in the terms, the covariate that already holds it, if one does."""
    entries = {each.name: each for each in derived or [] if each.name in names}

    def holds(entry: Derivation, base: str, power: int) -> bool:
        if entry.breaks or (base in entries and entries[base].power != 1):
            return False
        column = entries[base].columns[0] if base in entries else base
        if not entry.expression:
            return (entry.columns, entry.power) == ([column], power)
        expression = _parsed(entry)
        return expression.monomial() == (1, {column: power}) or (
            not power and expression.canonical == f"ln({quoted(column)})"
        )

    return {
        text: next((name for name, entry in entries.items() if holds(entry, base, power)), None)
        for text, (base, power) in functions_in(texts, names).items()
    }


def _rule(entry: Derivation, plain: Mapping[str, str], is_factor: bool) -> DerivationRule:
    unstated = DerivationRule(frozenset(entry.columns))
    if (entry.cross or entry.breaks) and not is_factor:
        raise InputError("invalid_derivation", f"{entry.name!r} is numeric, but `derived` makes it a factor.")
    if entry.cross:
        return replace(unstated, parents=tuple(entry.cross), function=partial(_crossed, entry.combinations or []))
    if not entry.breaks and (is_factor or not (entry.power or entry.expression)):
        return unstated
    expression = _parsed(entry) if entry.expression else None
    columns = expression.columns if expression else entry.columns
    parents = tuple(plain.get(column, entry.name) for column in columns)
    if entry.name in parents or (expression and any(each.kind != "number" for each in expression.readings)):
        return unstated
    function = partial(_evaluated, expression) if expression else partial(_power, entry.power or 1, 1.0)
    if entry.breaks:
        return DerivationRule(
            frozenset(columns), parents, lambda *values: _banded(entry, function(*values)), is_continuous=False
        )
    operations = (
        {node.name for node in walk(expression.tree) if isinstance(node, OperationNode)} if expression else set()
    )
    low, high = entry.bounds or (-np.inf, np.inf)
    return DerivationRule(frozenset(columns), parents, function, operations <= _CONTINUOUS, (low, high))


def _parsed(entry: Derivation) -> Expression:
    try:
        return parse(entry.expression or "")
    except ExpressionError as fault:
        raise InputError("invalid_derivation", f"The expression of {entry.name!r} is not allowed: {fault}") from None


def _numbers(values: Values) -> Floats:
    """A factor whose levels are numbers, such as 0 and 1, can stand in arithmetic."""
    if not isinstance(values, FactorColumn):
        return values
    return np.array([_number(level) for level in values.levels])[values.codes]


def _number(level: str) -> float:
    try:
        return float(level)
    except ValueError:
        return np.nan


def _power(power: int, multiple: float, values: Values) -> Floats:
    return multiple * _numbers(values) ** power


def _logarithm(values: Values) -> Floats:
    return np.log(_numbers(values))


def _evaluated(expression: Expression, *parents: Values) -> Floats:
    return expression.evaluate(dict(zip(expression.columns, map(_numbers, parents), strict=True)))


def _banded(entry: Derivation, values: Floats) -> FactorColumn:
    bands = np.searchsorted(entry.breaks or [], values, "left" if entry.closed == "right" else "right")
    return FactorColumn(entry.levels or [], np.where(np.isnan(values), -1, bands))


def _crossed(combinations: list[list[str]], *parents: Values) -> FactorColumn:
    """The code is −1 for a combination that is not listed, or is listed under two levels."""
    code_of: dict[tuple[str, ...], int] = {}
    for code, row in enumerate(combinations):
        if combinations[code_of.setdefault(tuple(row[:-1]), code)][-1] != row[-1]:
            code_of[tuple(row[:-1])] = -1
    factors = [each if isinstance(each, FactorColumn) else _as_factor(each) for each in parents]
    cells, cell = np.unique(np.array([each.codes for each in factors]), axis=1, return_inverse=True)
    keys = [tuple(each.levels[code] for each, code in zip(factors, codes, strict=True)) for codes in cells.T]
    codes = np.where((cells >= 0).all(axis=0), [code_of.get(key, -1) for key in keys], -1)
    return FactorColumn([row[-1] for row in combinations], codes[cell.ravel()])


def _as_factor(values: Floats) -> FactorColumn:
    found, codes = np.unique(values, return_inverse=True)
    return FactorColumn([label(value) if np.isfinite(value) else "" for value in found.tolist()], codes)


def _column(value: str | float) -> Values:
    return FactorColumn([value], np.zeros(1, np.intp)) if isinstance(value, str) else np.array([value], np.float64)


def _single(values: Values) -> str | float | None:
    if isinstance(values, FactorColumn):
        return values.levels[values.codes[0]] if values.codes[0] >= 0 else None
    return float(values[0]) if np.isfinite(values[0]) else None


def _agree(given: str | float, found: str | float) -> bool:
    if isinstance(given, str) or isinstance(found, str):
        return label(given) == label(found)
    return abs(given - found) <= _TYPED * abs(found)


def _as_power(values: Floats, base: Floats) -> Callable[..., Values] | None:
    largest = np.abs(base).argmax()
    for power in _POWERS:
        with np.errstate(all="ignore"):
            function = partial(_power, power, values[largest] / base[largest] ** power)
            # Nearly every pair fails on its first and last rows, which is quick.
            if all(np.allclose(function(base[rows]), values[rows], _EXACT, 0) for rows in ([0, -1], slice(None))):
                return (
                    function if values[largest] and len(np.unique(np.abs(base[base != 0]))) >= _FEWEST_SIZES else None
                )
    return None
