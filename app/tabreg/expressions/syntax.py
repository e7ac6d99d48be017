"""Text to a tree. Only what is named here gets through: any other token or construct is refused."""

import math
import re
from itertools import accumulate, chain
from typing import Any

from sqlglot import exp
from sqlglot.dialects.dialect import Dialect
from sqlglot.errors import SqlglotError
from sqlglot.tokenizer_core import Token, TokenType

from tabreg.expressions.tree import ColumnNode, ConstantNode, ExpressionError, Node, OperationNode, walk

# The parser uses about 25 of Python's 1,000 frames for each parenthesis or CASE that is open.
MOST_NESTED = 20
# A sum of k terms is k deep, and questionnaires have scales of up to about a hundred items.
DEEPEST = 120
# Each operation is a pass over the rows. The values in an IN list share one.
MOST_OPERATIONS = 500
_MANY = MOST_OPERATIONS

_OF_ONE = ("ln", "log10", "log2", "log1p", "exp", "sqrt", "abs", "sign", "floor", "ceil", "trunc", "isnull")
# The fewest and most arguments of each.
FUNCTIONS = dict.fromkeys(_OF_ONE, (1, 1)) | {
    "round": (1, 2),
    "power": (2, 2),
    "mod": (2, 2),
    "nullif": (2, 2),
    "ifelse": (3, 3),
    "least": (2, _MANY),
    "greatest": (2, _MANY),
    "coalesce": (2, _MANY),
}
_SYNONYMS = {"pow": "power", "ceiling": "ceil"}
_KEYWORDS = {"AND", "OR", "NOT", "IN", "BETWEEN", "IS", "NULL", "TRUE", "FALSE", "CASE", "WHEN", "THEN", "ELSE", "END"}
_SIGNS = {"+", "-", "*", "/", "%", "^", "=", "==", "<>", "!=", "<", "<=", ">", ">=", "(", ")", ",", "."}
_HINTS = {"&": "AND", "&&": "AND", "|": "OR", "||": "OR", "!": "NOT", "**": "^", "`": "double quotes"}
_COMPARISONS: dict[type, str] = {exp.EQ: "=", exp.NEQ: "<>", exp.LT: "<", exp.LTE: "<=", exp.GT: ">", exp.GTE: ">="}
_OPERATORS = _COMPARISONS | {exp.Add: "+", exp.Sub: "-", exp.Mul: "*", exp.Div: "/", exp.Mod: "mod", exp.Pow: "power"}
_OPERATORS |= {exp.And: "AND", exp.Or: "OR"}
# In PostgreSQL's dialect ^ is a power.
_DIALECT = Dialect.get_or_raise("postgres")


def tree_of(text: str) -> Node:
    # The parenthesis stops a first word such as `show` from being taken as a command.
    source = f"({text}"
    try:
        statements = _DIALECT.parser().parse(_allowed_tokens(source), source)
        if len(statements) != 1 or statements[0] is None:
            raise ExpressionError("it is empty")
        return _node(statements[0], 0)
    except SqlglotError as error:
        near = next(
            (f" near {fault['highlight']!r}" for fault in getattr(error, "errors", []) if fault["highlight"]), ""
        )
        raise ExpressionError(f"it cannot be read{near}. Check its quotes, parentheses and operators") from None
    except RecursionError:
        raise _too_deep() from None


def _allowed_tokens(text: str) -> list[Token]:
    """A word that is not one of our keywords is made a plain name, so that a column may be called `union`."""
    if re.search(r"--|/\*", re.sub(r"'[^']*'|\"[^\"]*\"", "_", text)):
        raise ExpressionError("comments are not allowed. For a double minus write - (-x)")
    tokens = _DIALECT.tokenize(text)[1:]
    for token, following in zip(tokens, [*tokens[1:], None], strict=False):
        if token.token_type in (TokenType.STRING, TokenType.IDENTIFIER, TokenType.NUMBER):
            continue
        word = text[token.start : token.end + 1]
        if word in _SIGNS or word.upper() in _KEYWORDS:
            continue
        if not re.fullmatch(r"[^\W\d]\w*", word):
            advice = f"Use {_HINTS[word]}" if word in _HINTS else "Put a column's name in double quotes"
            raise ExpressionError(f"{word[:20]!r} is not allowed. {advice}")
        is_called = following is not None and following.token_type == TokenType.L_PAREN
        token.token_type = TokenType.IDENTIFIER
        token.text = _function_name(word) if is_called else word
    steps = {TokenType.L_PAREN: 1, TokenType.CASE: 1, TokenType.R_PAREN: -1, TokenType.END: -1}
    if max(accumulate(steps.get(token.token_type, 0) for token in tokens), default=0) > MOST_NESTED:
        raise _too_deep()
    return tokens


def _function_name(word: str) -> str:
    """With a mark in front, so that the parser treats all functions alike."""
    name = _SYNONYMS.get(word.lower(), word.lower())
    if name == "log":
        raise ExpressionError("log has base 10 in SQL and base e in R and Stata. Write ln or log10")
    if name not in FUNCTIONS:
        raise ExpressionError(f"there is no function {word[:40]!r}. There are: {', '.join(FUNCTIONS)}")
    return f"_{name}"


def _node(parsed: Any, depth: int) -> Node:
    if depth > DEEPEST:
        raise _too_deep()

    def operation(name: str, *operands: Any) -> OperationNode:
        return _operation(name, *(_node(operand, depth + 1) for operand in operands))

    match parsed:
        case exp.Paren():
            return _node(parsed.this, depth)
        case exp.Column(this=exp.Identifier()):
            return ColumnNode(".".join(part.name for part in parsed.parts))
        case exp.Literal():
            return ConstantNode(parsed.this if parsed.is_string else _number(parsed.this))
        case exp.Null() | None:
            return ConstantNode(None)
        case exp.Boolean():
            return ConstantNode(float(parsed.this))
        case exp.Neg():
            return _negated(_node(parsed.this, depth + 1))
        case exp.Not():
            return operation("NOT", parsed.this)
        case exp.Is(expression=exp.Null()):
            is_null = operation("IS NULL", parsed.this)
            return _operation("NOT", is_null) if parsed.args.get("negate") else is_null
        case exp.In() if parsed.expressions:
            return operation("IN", parsed.this, *parsed.expressions)
        case exp.Between():
            ends = operation(">=", parsed.this, parsed.args["low"]), operation("<=", parsed.this, parsed.args["high"])
            return _operation("AND", *ends)
        case exp.Case():
            return operation("CASE", *_branches(parsed), parsed.args.get("default"))
        case exp.Anonymous() if parsed.name[1:] in FUNCTIONS:
            fewest, most = FUNCTIONS[name := parsed.name[1:]]
            if not fewest <= len(parsed.expressions) <= most:
                raise ExpressionError(f"{name} cannot take {len(parsed.expressions)} arguments")
            return operation(name, *parsed.expressions)
        case _ if type(parsed) in _OPERATORS:
            _require_one_reading(parsed)
            return operation(_OPERATORS[type(parsed)], parsed.this, parsed.expression)
    raise ExpressionError(
        "it has something other than columns, numbers, 'text', arithmetic, comparisons, AND, OR, NOT, IN, BETWEEN, "
        "IS NULL, CASE and functions of one row. Put a name with spaces in double quotes"
    )


def _operation(name: str, *operands: Node) -> OperationNode:
    """The size is checked as the tree grows, since BETWEEN, nullif and coalesce each repeat an operand."""
    node = OperationNode(name, operands)
    if name == "nullif":
        node = OperationNode("CASE", (OperationNode("=", operands), ConstantNode(None), operands[0]))
    if name == "isnull":
        node = OperationNode("IS NULL", operands)
    if name == "ifelse":
        node = OperationNode("CASE", operands)
    if name == "coalesce":
        tests = [OperationNode("NOT", (OperationNode("IS NULL", (each,)),)) for each in operands[:-1]]
        node = OperationNode("CASE", (*chain.from_iterable(zip(tests, operands, strict=False)), operands[-1]))
    if sum(isinstance(each, OperationNode) for each in walk(node)) > MOST_OPERATIONS:
        raise ExpressionError(f"it has more than {MOST_OPERATIONS} operations")
    return node


def _branches(case: Any) -> list[Any]:
    """CASE x WHEN 1 THEN … is CASE WHEN x = 1 THEN …."""
    operands = []
    for branch in case.args["ifs"]:
        when = branch.this
        if case.this is not None:
            when = exp.EQ(this=exp.Paren(this=case.this), expression=when)
        operands += [when, branch.args["true"]]
    return operands


def _require_one_reading(parsed: Any) -> None:
    """These mean one thing in SQL and another in mathematics."""
    if type(parsed) in _COMPARISONS and {type(parsed.this), type(parsed.expression)} & set(_COMPARISONS):
        raise ExpressionError("comparisons cannot be chained. For a < x < b write a < x AND x < b")
    if isinstance(parsed, exp.Pow) and isinstance(parsed.this, exp.Neg | exp.Pow):
        raise ExpressionError("-a^b and a^b^c can each be read in two ways. Add parentheses")


def _negated(node: Node) -> Node:
    if isinstance(node, ConstantNode) and isinstance(node.value, float):
        return ConstantNode(0.0 - node.value)
    return _operation("*", ConstantNode(-1.0), node)


def _number(text: str) -> float:
    if text.isdigit() and float(text) >= 2**53:
        raise ExpressionError(f"{text[:20]} has more digits than a number keeps. Put a code in 'single quotes'")
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise ExpressionError(f"{text[:20]} is not a finite number")


def _too_deep() -> ExpressionError:
    return ExpressionError(f"it is nested too deeply: the limits are {MOST_NESTED} parentheses and {DEEPEST} steps")
