"""An expression as a tree, and as text again."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

# A truth is 1, 0 or missing, so it is also a number. Of a column under IS NULL only its presence is read.
Kind = Literal["number", "truth", "label", "presence"]

EQUALITIES = ("=", "<>")
INEQUALITIES = ("<", "<=", ">", ">=")
CONNECTIVES = ("AND", "OR")


class ExpressionError(ValueError):
    """The text is not an expression that is allowed. The message says why."""


@dataclass(frozen=True)
class ColumnNode:
    name: str
    kind: Kind | None = None
    """How it is read. None until the expression's use is known."""


@dataclass(frozen=True)
class ConstantNode:
    value: float | str | None


@dataclass(frozen=True)
class OperationNode:
    """An operator in capitals or signs, or a function in small letters. CASE has when, then, …, else."""

    name: str
    operands: tuple["Node", ...]


Node = ColumnNode | ConstantNode | OperationNode


def walk(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, OperationNode):
            waiting += reversed(node.operands)


def quoted(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'


def written(node: Node) -> str:
    """One spelling, whatever the spaces, capitals and spare parentheses were. It parses to the same tree."""
    if isinstance(node, ColumnNode):
        return quoted(node.name)
    if isinstance(node, ConstantNode):
        if isinstance(node.value, str):
            return "'" + node.value.replace("'", "''") + "'"
        return "NULL" if node.value is None else repr(node.value).removesuffix(".0")
    parts = [written(operand) for operand in node.operands]
    match node.name:
        case "CASE":
            branches = (f"WHEN {when} THEN {then}" for when, then in zip(parts[:-1:2], parts[1::2], strict=True))
            return f"CASE {' '.join(branches)} ELSE {parts[-1]} END"
        case "IN":
            return f"({parts[0]} IN ({', '.join(parts[1:])}))"
        case "IS NULL":
            return f"({parts[0]} IS NULL)"
        case "NOT":
            return f"(NOT {parts[0]})"
        case name if name.islower():
            return f"{name}({', '.join(parts)})"
    return f"({f' {node.name} '.join(parts)})"
