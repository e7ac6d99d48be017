"""A spec for a formula, read as R reads it: numbers are numeric, and text and labelled codes are factors.

Each variable is named as the formula writes it, such as `I(age^2)` or `sex:region`, so that it fits the release too.
"""

import math
import re
from dataclasses import dataclass, replace
from itertools import product

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.expressions import Expression, ExpressionError, parse
from tabreg.expressions.kinds import kind_of
from tabreg.expressions.tree import ConstantNode, quoted, written
from tabreg.formula import QUOTED, Atom, Term, as_sql, atoms, expanded, invalid_formula, matching, sides
from tabreg.read.draft.kinds import has_leading_zeros, is_labelled, kind_of_column
from tabreg.read.draft.profile import Profile
from tabreg.read.draft.variables import Fields, factor_fields, number_fields, outcome_fields
from tabreg.read.rows.header import locate
from tabreg.read.rows.spelling import in_files_order, level_of, natural_key

_HIGHEST_POWER = 6
# A slope for each of more levels than this wants the layout `cells`.
_MOST_SLOPES = 30
# What to write for the functions of R and patsy that need the whole column, or are options of a fit.
_INSTEAD = {
    "poly": "Write its powers, as in x + I(x^2).",
    "scale": "Give the centre and the scale as numbers, as in I((x - 40) / 10).",
    "cut": "Give the factor `breaks` in a spec, or write conditions such as I(x >= 40).",
    "relevel": "The fit's `reference` chooses the reference level.",
    "interaction": "Write a:b.",
    "offset": "Subtract it from the outcome, or give it as a Poisson fit's `exposure`.",
    "Q": "Put the name in `backticks`.",
}


@dataclass(frozen=True)
class Wish:
    """What an atom asks for: a column, or an expression. `role` is None where the values decide."""

    name: str
    sql: str
    columns: list[str]
    is_plain: bool
    role: str | None


class FormulaDraft:
    """Is made from the header alone, so that only its `columns` need be looked at, unless it `takes_all` by a `.`."""

    def __init__(self, formula: str, header: list[str]) -> None:
        self._header = header
        left, self._right = sides(formula)
        if left in ("", "."):
            raise invalid_formula("It needs the outcome's column before the `~`.")
        only, *more = atoms(left, header)
        is_arithmetic = more or (not (only.is_quoted or only.function) and re.search("[/<>=%]", left))
        self._outcome = self._wish(Atom(left, "I", left) if is_arithmetic else only)
        self._wishes: dict[str, Wish] = {}
        expanded(self._right, header, self._named, lambda: header)
        self.columns = [column for wish in (self._outcome, *self._wishes.values()) for column in wish.columns]
        self.takes_all = any(token.is_sign(".") for token in atoms(self._right, header))

    def fields(self, found: list[Profile], spare: list[str], layout: str, notes: list[Notice]) -> tuple[Fields, Fields]:
        """Those of the spec, and of the draft. `spare` are the columns that `.` may stand for."""
        self._found = {each.name: each for each in found}
        self._notes = notes
        rest = [name for name in spare if name not in self._outcome.columns]
        model = expanded(self._right, self._header, self._named, lambda: (self._named(Atom(each)) for each in rest))
        names = list(dict.fromkeys(name for term in model.terms for name in term))
        if self._outcome.name in names:
            raise invalid_formula(f"{self._outcome.name!r} is on both sides of the `~`.")
        for name, *crossed in model.absorbed:
            # As in fixest and reghdfe, an absorbed variable is a factor whatever it holds.
            if not crossed and self._wishes[name].role is None:
                self._wishes[name] = replace(self._wishes[name], role="factor")
        spec: Fields = {"layout": layout, "outcome": self._outcome_fields(), "factors": [], "numerics": []}
        for wish in map(self._wishes.__getitem__, names):
            spec["factors" if self._is_factor(wish) else "numerics"].append(self._covariate_fields(wish))
        made = {term: [":".join(term)] for term in model.terms}
        for term in model.terms if layout == "pairwise" else ():
            if len(term) > 1:
                made[term] = self._add_interaction(spec, term, model.terms)
        terms = {"terms": model.terms, "absorbed": model.absorbed}
        return spec, {field: [name for term in each for name in made.get(term, [])] for field, each in terms.items()}

    def _named(self, atom: Atom) -> str:
        wish = self._wish(atom)
        if self._wishes.setdefault(wish.name, wish).role not in (wish.role, None) and wish.role:
            raise invalid_formula(f"{wish.name!r} cannot be both a factor and a number.")
        if wish.role:
            self._wishes[wish.name] = wish
        return wish.name

    def _wish(self, atom: Atom) -> Wish:
        if atom.function is None:
            column = self._column(atom.text)
            return Wish(column, quoted(column), [column], True, None)
        role = {"factor": "factor", "ordered": "factor", "as.numeric": "numeric"}.get(atom.function)
        if atom.function in _INSTEAD:
            raise invalid_formula(f"There is no function {atom.function!r}. {_INSTEAD[atom.function]}")
        if role and "," in re.sub(rf"{QUOTED}|\([^()]*\)", "", atom.argument):
            raise invalid_formula(f"{atom.text[:80]} takes one argument. {_INSTEAD['relevel']}")
        only, *more = atoms(atom.argument, self._header) or [Atom("")]
        if (
            (role or atom.function == "I")
            and not more
            and only.function is None
            and (only.is_quoted or matching(only.text, self._header))
        ):
            column = self._column(only.text)
            return Wish(column, quoted(column), [column], True, role)
        sql = as_sql(atom.argument if role or atom.function == "I" else atom.text)
        expression = _parsed(sql, atom.text, role)
        role = role or ("numeric" if kind_of(expression.tree) == "number" else "factor")
        return Wish(atom.text, sql, [self._column(each, exactly=True) for each in expression.columns], False, role)

    def _column(self, name: str, exactly: bool = False) -> str:
        """`exactly` is as counting matches a name, which takes no underscore for a space."""
        if not exactly and (found := matching(name, self._header)):
            return found
        advice = "Put a name with spaces or signs in `backticks`, and arithmetic in I(...)."
        return self._header[locate(self._header, [name], advice)[name]]

    def _is_factor(self, wish: Wish) -> bool:
        if wish.role:
            return wish.role == "factor"
        column = self._found[wish.name]
        return column.is_categorical or not column.is_mostly_number or has_leading_zeros(column) or is_labelled(column)

    def _outcome_fields(self) -> Fields:
        wish = self._outcome
        if wish.is_plain:
            column = self._found[wish.name]
            if wish.role == "numeric":
                return {"name": wish.name} | number_fields(column, self._notes)
            return {"name": wish.name} | outcome_fields(column, self._notes, as_labels=wish.role == "factor")
        expression = _parsed(wish.sql, wish.name, wish.role)
        if expression.canonical == f"ln({quoted(expression.columns[0])})":
            column = self._found[wish.columns[0]]
            if not column.is_mostly_number or is_labelled(column):
                fields = outcome_fields(column, self._notes)
                if "bracket_labels" in fields:
                    # The fit takes the logarithm of the brackets' bounds.
                    return {"name": column.name} | fields
            return {"name": wish.name, "column": column.name, "transform": "log"} | self._codes(wish)
        if wish.role == "factor" and kind_of(expression.tree) != "truth":
            raise invalid_formula(f"The outcome {wish.name} is neither a number nor a condition.")
        event = {"event": "true"} if wish.role == "factor" else {}
        return {"name": wish.name, "expression": wish.sql} | event | self._codes(wish)

    def _covariate_fields(self, wish: Wish) -> Fields:
        if wish.is_plain:
            column = self._found[wish.name]
            if not self._is_factor(wish):
                return {"name": wish.name} | number_fields(column, self._notes)
            if not wish.role and not column.is_exact and kind_of_column(column) in ("identifier", "text"):
                detail = f"{wish.name!r} is text with very many values. If it is a factor, write factor({wish.name})."
                raise InputError("invalid_formula", detail)
            if not (wish.role or column.is_categorical or column.value_labels) and len(column.numbers) > len(
                column.words
            ):
                cause = "some of its values are text" if column.words else "its numbers have leading zeros"
                message = f"{wish.name!r} is a factor, as {cause}. For a number write as.numeric({wish.name})."
                self._notes.append(Notice(code="numbers_as_factor", message=message))
            return (
                {"name": wish.name} | factor_fields(column, self._notes) | ({"ordered": True} if column.order else {})
            )
        scale, powers = (wish.role == "numeric" and _parsed(wish.sql, wish.name, None).monomial()) or (0, {})
        if scale == 1 and len(powers) == 1 and (power := max(powers.values())) in range(1, _HIGHEST_POWER + 1):
            return {"name": wish.name, "column": wish.columns[0], "power": int(power)} | self._codes(wish)
        return {"name": wish.name, "expression": wish.sql} | self._codes(wish)

    def _codes(self, *wishes: Wish) -> Fields:
        """A variable's `missing` holds in all its columns, so it is drafted only for one that has a single column."""
        [column, *more] = dict.fromkeys(column for wish in wishes for column in wish.columns)
        is_number = any(each.kind == "number" for each in _parsed(wishes[0].sql, wishes[0].name, None).readings)
        return number_fields(self._found[column], self._notes) if is_number and not more else {}

    def _add_interaction(self, spec: Fields, term: Term, model: list[Term]) -> list[str]:
        """Pairwise tables hold an interaction as a variable of its own: a cross of factors, or else products."""
        wishes = [self._wishes[name] for name in term]
        if all(map(self._is_factor, wishes)):
            spec["factors"].append({"name": ":".join(term), "cross": list(term)})
            return [":".join(term)]
        present = set(map(frozenset, model))
        parts = [self._multipliers(wish, frozenset(term) - {wish.name} in present) for wish in wishes]
        if math.prod(map(len, parts)) > _MOST_SLOPES:
            raise _too_many_slopes(":".join(term))
        products = [
            {"name": ":".join(name for name, _ in each), "expression": " * ".join(sql for _, sql in each)}
            for each in product(*parts)
        ]
        spec["numerics"] += products
        return [each["name"] for each in products]

    def _multipliers(self, wish: Wish, has_base: bool) -> list[tuple[str, str]]:
        """A name and an expression for each. A factor's first level has none if the rest of the term is its base."""
        sql = self._without_codes(wish)
        if not self._is_factor(wish):
            return [(wish.name, sql)]
        if not wish.is_plain:
            if kind_of(_parsed(wish.sql, wish.name, wish.role).tree) != "truth":
                raise _too_many_slopes(wish.name)
            return [(f"{wish.name}[false]", f"(NOT {sql})"), (f"{wish.name}[true]", sql)][has_base:]
        column = self._found[wish.name]
        if not column.is_exact:
            raise _too_many_slopes(wish.name)
        absent = factor_fields(column, []).get("missing", [])
        held = {column.named(level) for level in column.counts if level not in absent}
        levels = in_files_order(held, [list(map(level_of, column.order))]) or sorted(held, key=natural_key)
        return [(f"{wish.name}[{level}]", f"({wish.sql} = {written(ConstantNode(level))})") for level in levels][
            has_base:
        ]

    def _without_codes(self, wish: Wish) -> str:
        sql = wish.sql if wish.is_plain else f"({wish.sql})"
        codes = [] if self._is_factor(wish) else self._codes(wish).get("missing", [])
        return f"CASE WHEN {quoted(wish.columns[0])} NOT IN ({', '.join(codes)}) THEN {sql} END" if codes else sql


def _too_many_slopes(name: str) -> InputError:
    return invalid_formula(f"A slope for each level of {name} needs a spec with the layout `cells`, or fewer levels.")


def _parsed(sql: str, shown: str, role: str | None) -> Expression:
    try:
        expression = parse(sql, "label")
        return parse(sql, "number") if role != "factor" and kind_of(expression.tree) != "label" else expression
    except ExpressionError as fault:
        raise invalid_formula(f"In {shown[:80]}, {fault}.") from None
