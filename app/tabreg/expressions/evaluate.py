"""A settled tree, worked out on arrays with one entry for each row. A missing number is NaN.

A missing operand gives a missing result, but where the answer is known without it: as in SQL and R, false AND missing
is false, and true OR missing is true. Unlike SQL's, a CASE does not fall to its ELSE past a condition that is missing.
"""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from tabreg.expressions.kinds import ISO_DATE, kind_of
from tabreg.expressions.tree import INEQUALITIES, ColumnNode, ConstantNode, Node, OperationNode

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# A double holds 15 decimal digits, and a level is rounded to them so that 0.1 + 0.2 is the level 0.3.
_DIGITS = 15


@dataclass(frozen=True)
class LabelArray:
    """Row i holds `texts[positions[i]]`. None is missing."""

    texts: Sequence[str | None]
    positions: NDArray[Any]
    names: Mapping[str, str] = field(default_factory=dict)
    """Where the texts are a statistical package's codes, their value labels."""

    def each(self, function: Callable[[str], float]) -> Floats:
        table = [np.nan if text is None else function(text) for text in self.texts]
        return np.array(table, np.float64).take(self.positions)

    def named(self) -> list[str | None]:
        return [None if text is None else self.names.get(text, text) for text in self.texts]

    def places(self, wanted: Sequence[str]) -> Floats:
        """Each row's position in `wanted`, or −1. A wanted text is taken as a label, or else as a code."""
        place = {text: at for at, text in enumerate(wanted)}
        labels = set(self.names.values())
        codes = {text: at for text, at in place.items() if text not in labels}
        return self.each(lambda text: place.get(self.names.get(text, text), codes.get(text, -1)))


def _round(values: Floats, digits: Floats | float = 0.0) -> Floats:
    """Halves go away from zero, as in SQL."""
    scale = 10.0 ** np.trunc(digits)
    return np.asarray(np.sign(values) * np.floor(np.abs(values) * scale + 0.5) / scale)


def _power(base: Floats, exponent: Floats) -> Floats:
    """IEEE's 1^NaN and NaN^0 are 1."""
    return np.where(np.isnan(base + exponent), np.nan, base**exponent)


_NUMERIC: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "mod": np.fmod,
    "power": _power,
    "ln": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "ceil": np.ceil,
    "trunc": np.trunc,
    "round": _round,
}
_COMPARED: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Evaluation:
    """Of one batch of rows. `spell` writes a text in the expression as the columns' labels are written."""

    def __init__(self, rows: int, columns: Mapping[ColumnNode, Any], spell: Callable[[str], str] = str) -> None:
        """A column read as labels is a `LabelArray`. Any other is numbers, of which presence sees only the NaNs."""
        self._rows = rows
        self._columns = columns
        self._spell = spell
        self._active: Mask = np.ones(rows, np.bool_)
        self.undefined: Mask = np.zeros(rows, np.bool_)
        """Rows in which a step that was needed had no value, such as ln(0). It was taken as missing."""

    def number(self, node: Node) -> Floats:
        if isinstance(node, ColumnNode):
            return cast(Floats, self._columns[node])
        if isinstance(node, ConstantNode):
            return np.broadcast_to(np.float64(np.nan if node.value is None else node.value), self._rows)
        name, operands = node.name, node.operands
        if name in _NUMERIC:
            return self._computed(_NUMERIC[name], [self.number(each) for each in operands])
        if name in _COMPARED or name == "IN":
            return self._compared(name, *operands)
        if name in ("least", "greatest"):
            return reduce(np.minimum if name == "least" else np.maximum, map(self.number, operands))
        if name in ("AND", "OR"):
            first, second = map(self.number, operands)
            if name == "AND":
                return np.where((first == 0) | (second == 0), 0.0, _unless_missing(True, first, second))
            return np.where((np.abs(first) > 0) | (np.abs(second) > 0), 1.0, _unless_missing(False, first, second))
        if name == "NOT":
            values = self.number(operands[0])
            return _unless_missing(values == 0, values)
        if name == "IS NULL":
            is_label = kind_of(operands[0]) == "label"
            values = self.label(operands[0]).each(bool) if is_label else self.number(operands[0])
            return np.isnan(values).astype(np.float64)
        result = np.full(self._rows, np.nan)
        for rows, branch in self._branches(node, self.number):
            np.copyto(result, branch, where=rows)
        return result

    def label(self, node: Node) -> LabelArray:
        kind = kind_of(node)
        if kind != "label":
            return labels_of(self.number(node), kind == "truth")
        if isinstance(node, ColumnNode):
            return cast(LabelArray, self._columns[node])
        if isinstance(node, ConstantNode):
            return LabelArray([self._spell(str(node.value))], np.zeros(self._rows, np.int64))
        texts: list[str | None] = [None]
        positions = np.zeros(self._rows, np.int64)
        for rows, branch in self._branches(node, self.label):
            positions[rows] = branch.positions[rows].astype(np.int64) + len(texts)
            texts += branch.named()
        return LabelArray(texts, positions)

    def _computed(self, function: Callable[..., Floats], operands: list[Floats]) -> Floats:
        with np.errstate(all="ignore"):
            result = function(*operands)
        if (finite := np.isfinite(result)).all():
            return result
        self.undefined |= self._active & ~finite & ~np.isnan(_unless_missing(True, *operands))
        return np.where(finite, result, np.nan)

    def _compared(self, name: str, first: Node, *others: Node) -> Floats:
        if "label" in map(kind_of, (first, *others)):
            return self._labels_compared(name, first, *others)
        values = self.number(first)
        if name == "IN":
            return _unless_missing(np.isin(values, _constants(others)), values)
        second = self.number(others[0])
        return _unless_missing(_COMPARED[name](values, second), values, second)

    def _labels_compared(self, name: str, first: Node, *others: Node) -> Floats:
        if name in INEQUALITIES:
            sides = [self.label(each) for each in (first, *others)]
            # Dates in ISO's form sort as text does.
            dates = {
                text: text.replace("T", " ")
                for side in sides
                for text in side.texts
                if text and ISO_DATE.fullmatch(text)
            }
            places = {date: float(at) for at, date in enumerate(sorted(set(dates.values())))}
            rank = {text: places[date] for text, date in dates.items()}
            ranks = [side.each(lambda text: rank.get(text, np.inf)) for side in sides]
            left, right = (self._computed(np.asarray, [each]) for each in ranks)
            return _unless_missing(_COMPARED[name](left, right), left, right)
        if isinstance(first, ConstantNode) and name != "IN":
            first, others = others[0], (first,)
        if all(isinstance(each, ConstantNode) for each in others):
            texts = (each if isinstance(each, str) else _as_label(each, False) for each in _constants(others))
            found = self.label(first).places([self._spell(str(text)) for text in texts])
            equal = _unless_missing(found >= 0, found)
        else:
            codes: dict[str, int] = {}
            left, right = (
                self.label(side).each(lambda text: codes.setdefault(text, len(codes))) for side in (first, *others)
            )
            equal = _unless_missing(left == right, left, right)
        return 1 - equal if name == "<>" else equal

    def _branches(self, node: OperationNode, evaluate: Callable[[Node], Any]) -> Iterator[tuple[Mask, Any]]:
        """Each value of a CASE, after the rows that take it."""
        outer = waiting = self._active
        doubtful = np.zeros(self._rows, np.bool_)
        *cases, otherwise = node.operands
        for when, then in zip(cases[::2], cases[1::2], strict=True):
            self._active = waiting
            truth = self.number(when)
            doubtful |= np.isnan(truth)
            self._active = taken = waiting & (np.abs(truth) > 0)
            yield taken, evaluate(then)
            waiting = waiting & ~taken
        self._active = taken = waiting & ~doubtful
        yield taken, evaluate(otherwise)
        self._active = outer


def labels_of(numbers: Floats, is_truth: bool = False) -> LabelArray:
    distinct, positions = np.unique(numbers, return_inverse=True)
    return LabelArray([_as_label(value, is_truth) for value in distinct.tolist()], positions)


def _constants(nodes: Sequence[Node]) -> list[Any]:
    return [node.value for node in nodes if isinstance(node, ConstantNode)]


def _unless_missing(result: Any, *operands: Floats) -> Floats:
    return np.where(reduce(np.logical_or, map(np.isnan, operands)), np.nan, result)


def _as_label(value: float, is_truth: bool) -> str | None:
    if np.isnan(value):
        return None
    if is_truth:
        return "true" if value else "false"
    return np.format_float_positional(float(f"{value + 0.0:.{_DIGITS}g}"), trim="-")
