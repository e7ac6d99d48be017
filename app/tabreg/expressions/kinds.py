"""Which columns are read as numbers, and which as labels. The text alone decides, so no row affects another's value.

A column is a number where it is computed with or compared with a number, and a label where it is compared with 'text'.
"""

import re
from collections.abc import Sequence

from tabreg.expressions.tree import (
    CONNECTIVES,
    EQUALITIES,
    INEQUALITIES,
    ColumnNode,
    ConstantNode,
    ExpressionError,
    Kind,
    Node,
    OperationNode,
    written,
)

ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d:\d\d(\.\d+)?)?")
_TESTS = (*EQUALITIES, *INEQUALITIES, *CONNECTIVES, "NOT", "IN", "IS NULL")


def kind_of(node: Node) -> Kind | None:
    """None if it could be either."""
    if isinstance(node, ColumnNode):
        return node.kind
    if isinstance(node, ConstantNode):
        return None if node.value is None else "label" if isinstance(node.value, str) else "number"
    if node.name in _TESTS:
        return "truth"
    return _shared_kind((*node.operands[1::2], node.operands[-1])) if node.name == "CASE" else "number"


def settled(node: Node, wanted: Kind) -> Node:
    """With every column's kind set. A number can serve as a label, but a label cannot serve as a number."""
    own = kind_of(node)
    if own == "label" and wanted != "label":
        raise ExpressionError(f"{written(node)[:60]} is text, where a number or a condition is needed")
    if isinstance(node, ColumnNode):
        return ColumnNode(node.name, "number" if wanted == "truth" else wanted)
    if isinstance(node, ConstantNode):
        return node
    kinds = _operands_kinds(node, own or wanted)
    return OperationNode(node.name, tuple(map(settled, node.operands, kinds)))


def _operands_kinds(node: OperationNode, result: Kind) -> list[Kind]:
    count = len(node.operands)
    if node.name == "CASE":
        return [result if at % 2 or at == count - 1 else "number" for at in range(count)]
    if node.name == "IS NULL":
        return [kind_of(node.operands[0]) or ("presence" if isinstance(node.operands[0], ColumnNode) else "label")]
    if node.name in (*EQUALITIES, *INEQUALITIES, "IN"):
        return [_compared_as(node)] * count
    return ["number"] * count


def _compared_as(node: OperationNode) -> Kind:
    if ConstantNode(None) in node.operands:
        raise ExpressionError("nothing is equal to NULL. Write IS NULL")
    if node.name == "IN" and not all(isinstance(each, ConstantNode) for each in node.operands[1:]):
        raise ExpressionError("IN takes a list of numbers or of 'texts' in single quotes")
    kind = _shared_kind(node.operands)
    if node.name not in INEQUALITIES:
        return kind or "label"
    texts = [each.value for each in node.operands if isinstance(each, ConstantNode) and isinstance(each.value, str)]
    if kind == "label" and not (texts and all(map(ISO_DATE.fullmatch, texts))):
        raise ExpressionError(
            f"{node.name} compares numbers, which take no quotes, or dates such as '2020-01-31'. For labels use IN"
        )
    return kind or "number"


def _shared_kind(nodes: Sequence[Node]) -> Kind | None:
    kinds = set(map(kind_of, nodes))
    precedence: tuple[Kind, ...] = ("label", "number", "truth")
    return next((kind for kind in precedence if kind in kinds), None)
