"""What a formula's names and calls stand for among a table's variables. `tabreg.formula` has the syntax."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from tabreg.documents.errors import InputError
from tabreg.estimate.design.terms import term_name, unknown_variable
from tabreg.formula import QUOTED, Atom, Term, atoms, expanded, invalid_formula, matching, sides

_LOGGED = re.compile(r"(?:log|ln|np\.log)\s*\((.+)\)", re.DOTALL)
_AS_FACTOR = re.compile(r"(?:factor|ordered|C)\s*\((.+)\)", re.DOTALL)
_POWER = re.compile(r"(.+?)\s*(?:\^|\*\*)\s*([2-9])", re.DOTALL)
# The level in a product that a draft tabulates for an interaction, such as `sex[male]:age`.
_LEVEL = re.compile(r"\[.*?\](?=:|$)", re.DOTALL)


@dataclass(frozen=True)
class RightSide:
    terms: list[str]
    absorbed: list[str]  # those of the terms that stand after a `|`
    as_factors: list[str]  # numeric covariates that are to have a level for each value


@dataclass(frozen=True)
class Formula:
    left: str
    right: str
    uncounted: tuple[str, ...] = ()  # the rows' other columns, which it may name only to take them out: `. - id`

    @classmethod
    def parse(cls, text: str) -> "Formula":
        return cls(*sides(text))

    def outcome(self, known: str | None = None) -> tuple[str | None, bool]:
        """The name, which is None if the formula leaves it open, and whether its log is asked for."""
        if known and _spelling(self.left) == _spelling(known):
            return known, False
        logged = _LOGGED.fullmatch(self.left)
        call = logged or _AS_FACTOR.fullmatch(self.left)
        name = call[1].strip() if call else self.left
        if re.fullmatch(QUOTED, name):
            return name[1:-1], bool(logged)
        return None if name in ("", ".") else name, bool(logged)

    def right_side(self, names: Sequence[str], numerics: Collection[str] = ()) -> RightSide:
        """`names` are the covariates, and `numerics` those of them that are not factors."""
        known = list(dict.fromkeys([*names, *self.uncounted]))
        variables = _Variables(known, numerics)
        model = expanded(self.right, known, variables.named, lambda: names)
        # As in fixest and reghdfe, an absorbed variable is a factor whatever it holds.
        absorbed = {term[0] for term in model.absorbed if len(term) == 1}
        others = {name for term in model.terms if term not in model.absorbed for name in term}
        factors = [name for name in numerics if name in variables.factors | absorbed]
        for name in factors:
            if name in variables.plain and name in (variables.factors | others):
                raise invalid_formula(f"{name!r} cannot be both a factor and a number.")
        return RightSide(_tabulated(model.terms, names), _tabulated(model.absorbed, names), factors)


class _Variables:
    """Resolves atoms, and notes which covariates were asked for as factors and which as they are."""

    def __init__(self, names: Sequence[str], numerics: Collection[str]) -> None:
        self._names = names
        self._numerics = numerics
        self.factors: set[str] = set()
        self.plain: set[str] = set()

    def named(self, atom: Atom) -> str:
        if atom.function is None:
            self.plain.add(name := self._covariate(atom.text))
            return name
        for name in self._names:
            if _spelling(name) == _spelling(atom.text):
                return name
        if atom.function in ("factor", "ordered"):
            self.factors.add(name := self._argument(atom.argument, atom))
            return name
        if atom.function == "log":
            return f"log({self._number(atom.argument, atom)})"
        if atom.function == "I" and (power := _POWER.fullmatch(atom.argument)):
            return f"I({self._number(power[1], atom)}^{power[2]})"
        if atom.function in ("I", "as.numeric"):
            return self._number(atom.argument, atom)
        raise _not_tabulated(atom)

    def _number(self, text: str, call: Atom) -> str:
        if (name := self._argument(text, call)) not in self._numerics:
            raise InputError("invalid_term", f"{call.text[:80]} needs {name!r} to be numeric, but it is a factor.")
        self.plain.add(name)
        return name

    def _argument(self, text: str, call: Atom) -> str:
        only, *more = atoms(text, self._names) or [Atom("")]
        if more or only.function or (not only.is_quoted and re.search("[,/<>=]", text)):
            raise _not_tabulated(call)
        return self._covariate(only.text)

    def _covariate(self, text: str) -> str:
        if (name := matching(text, self._names)) is None:
            raise unknown_variable(text, self._names, "The formula")
        return name


def _not_tabulated(call: Atom) -> InputError:
    if call.function == "factor" and "," in call.argument:
        return invalid_formula(f"{call.text[:80]} takes one variable. Name a reference level with `reference`.")
    return invalid_formula(
        f"{call.text[:80]} is not applied to tables, so it must be tabulated as a variable. "
        "They can give C(x), log(x) and powers such as I(x^2)."
    )


def _spelling(text: str) -> str:
    """One for all the ways of writing a call."""
    text = re.sub(r"\b(ln|np\.log)\(", "log(", "".join(text.split()))
    return re.sub(r"\bC\(", "factor(", text).replace("**", "^")


def _tabulated(terms: list[Term], names: Sequence[str]) -> list[str]:
    """Pairwise tables hold an interaction as one variable, a cross, or as a product for each level of a factor."""
    held: dict[frozenset[str], list[str]] = {}
    for name in names:
        held.setdefault(frozenset(_LEVEL.sub("", name).split(":")), []).append(name)
    return [name for term in terms for name in (len(term) > 1 and held.get(frozenset(term))) or [term_name(term)]]
