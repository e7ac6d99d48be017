"""An expression that has been parsed."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from tabreg.expressions.kinds import settled
from tabreg.expressions.tree import ColumnNode, ConstantNode, ExpressionError, Kind, Node, walk, written

if TYPE_CHECKING:
    from tabreg.expressions.evaluate import Floats

LONGEST_TEXT = 10_000
Monomial = tuple[float, dict[str, float]]


@dataclass(frozen=True)
class Expression:
    tree: Node

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(node.name for node in self.readings))

    @property
    def readings(self) -> list[ColumnNode]:
        """Each column with each way in which it is read."""
        return list(dict.fromkeys(node for node in walk(self.tree) if isinstance(node, ColumnNode)))

    @property
    def constants(self) -> set[float | str | None]:
        return {node.value for node in walk(self.tree) if isinstance(node, ConstantNode)}

    @property
    def canonical(self) -> str:
        """The same text for expressions that differ only in spaces, capitals of keywords or spare parentheses."""
        return written(self.tree)

    def evaluate(self, numbers: Mapping[str, Any]) -> "Floats":
        """Of columns that all hold numbers. A value that is missing or undefined is NaN."""
        import numpy as np

        from tabreg.expressions.evaluate import Evaluation, labels_of

        arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(numbers[each.name], float)) for each in self.readings))
        read = zip(self.readings, arrays, strict=True)
        columns = {node: labels_of(array) if node.kind == "label" else array for node, array in read}
        return Evaluation(len(arrays[0]), columns).number(self.tree)

    def monomial(self) -> Monomial | None:
        """c and each pⱼ, if it is c·Πxⱼ^pⱼ."""
        try:
            return _monomial(self.tree)
        except ArithmeticError:
            return None


@lru_cache(maxsize=1024)
def parse(text: str, wanted: Kind = "number") -> Expression:
    """`wanted` is what its value is used as. Raises ExpressionError."""
    from tabreg.expressions.syntax import tree_of  # SQLGlot takes a tenth of a second to load.

    if len(text) > LONGEST_TEXT:
        raise ExpressionError(f"it is longer than {LONGEST_TEXT:,} characters")
    expression = Expression(settled(tree_of(text), wanted))
    if not expression.columns:
        raise ExpressionError("it uses no column. Text goes in single quotes, and a column's name in double or none")
    return expression


def _monomial(node: Node) -> Monomial | None:
    if isinstance(node, ColumnNode):
        return 1.0, {node.name: 1.0}
    if isinstance(node, ConstantNode):
        return (node.value, {}) if isinstance(node.value, float) else None
    if node.name not in ("*", "/", "power"):
        return None
    first, second = map(_monomial, node.operands)
    if first is None or second is None:
        return None
    if node.name == "power":
        if second[1] or (first[0] < 0 and not second[0].is_integer()):
            return None
        return first[0] ** second[0], {name: power * second[0] for name, power in first[1].items()}
    sign = 1 if node.name == "*" else -1
    powers: dict[str, float] = dict(first[1])
    for name, power in second[1].items():
        powers[name] = powers.get(name, 0) + sign * power
    return first[0] * second[0] ** sign, {name: power for name, power in powers.items() if power}
