"""Formulas in R's notation, such as `log(income) ~ sex * age`. They are parsed, never evaluated."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

from tabreg.documents.errors import InputError
from tabreg.estimate.design.terms import Term, term_name, unknown_variable

_QUOTED = r"""`[^`]+`|"[^"]+"|'[^']+'"""
_SIDES = re.compile(rf"\s*(?P<left>log\s*\(\s*(?:{_QUOTED})\s*\)|{_QUOTED}|[^~]*?)\s*~(?P<right>.*)", re.DOTALL)
_LOGGED = re.compile(r"(?:log|ln)\s*\((.+)\)", re.DOTALL)
_OPERATORS = "+-*:^()~"
_BARE = re.compile(rf"[^{re.escape(_OPERATORS)}]+")
# A short formula could otherwise expand without end, or exhaust the stack with brackets.
_MOST_TERMS = 10_000
_DEEPEST = 50


@dataclass(frozen=True)
class Formula:
    left: str
    right: str

    @classmethod
    def parse(cls, text: str) -> "Formula":
        if not (sides := _SIDES.fullmatch(text)):
            raise _invalid('It needs a `~` after the outcome, as in "income ~ sex + age".')
        return cls(sides["left"], sides["right"])

    def outcome(self, known: str | None = None) -> tuple[str | None, bool]:
        """The name, which is None if the formula leaves it open, and whether its log is asked for."""
        logged = None if self.left == known else _LOGGED.fullmatch(self.left)
        name = logged[1].strip() if logged else self.left
        if re.fullmatch(_QUOTED, name):
            return name[1:-1], bool(logged)
        return None if name in ("", ".") else name, bool(logged)

    def terms(self, names: Sequence[str]) -> list[str]:
        parser = _Parser(_tokens(self.right, names), names)
        terms = parser.sum(0)
        if parser.tokens:
            raise _invalid(f"{parser.tokens[0].text!r} is out of place. Terms are joined by `+`, `*` or `:`.")
        return [term_name(term) for term in terms if term]


def matching(name: str, names: Sequence[str]) -> str | None:
    """Case, and underscores for spaces, matter only between names that differ in nothing else."""
    alike = [each for each in names if _folded(each) == _folded(name)]
    return name if name in names else alike[0] if len(alike) == 1 else None


def _folded(name: str) -> list[str]:
    return name.casefold().replace("_", " ").split()


def _invalid(cause: str) -> InputError:
    return InputError("invalid_formula", f"The formula cannot be read. {cause}")


@dataclass(frozen=True)
class _Token:
    text: str
    is_name: bool = False


def _tokens(text: str, names: Sequence[str]) -> list[_Token]:
    """A known name needs no quotes, even if it holds an operator."""
    known = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True) if not name.isdigit())
    whole_name = re.compile(rf"(?:{known or '(?!)'})(?=\s*(?:[-+*:^)]|$))")
    tokens = []
    while text := text.lstrip():
        if found := re.match(_QUOTED, text):
            tokens.append(_Token(found[0][1:-1], is_name=True))
        elif found := whole_name.match(text):
            tokens.append(_Token(found[0], is_name=True))
        else:
            found = _BARE.match(text)
            tokens.append(_Token(found[0].rstrip() if found else text[0]))
        text = text[found.end() if found else 1 :]
    return tokens


class _Parser:
    """From the loosest to the tightest: `+` and `-`, `*`, `:`, `^`. The intercept is the empty term."""

    def __init__(self, tokens: list[_Token], names: Sequence[str]) -> None:
        self.tokens, self._names = tokens, names

    def sum(self, depth: int) -> list[Term]:
        terms = self._crossing(depth)
        while operator := self._take("+", "-"):
            more = self._crossing(depth)
            if operator == "-" and () in more:
                raise _invalid("The intercept cannot be left out.")
            gone = set(map(frozenset, more))
            terms = _distinct(terms + more) if operator == "+" else [t for t in terms if frozenset(t) not in gone]
        return terms

    def _crossing(self, depth: int) -> list[Term]:
        terms = self._interaction(depth)
        while self._take("*"):
            more = self._interaction(depth)
            terms = _distinct(terms + more + _joined(terms, more))
        return terms

    def _interaction(self, depth: int) -> list[Term]:
        terms = self._power(depth)
        while self._take(":"):
            terms = _joined(terms, self._power(depth))
        return terms

    def _power(self, depth: int) -> list[Term]:
        terms = base = self._atom(depth)
        if self._take("^"):
            if len(base) < 2:
                raise _invalid("`^` crosses terms, as in (a + b + c)^2. A square must be tabulated as a variable.")
            if not (order := self._take(*"123456789")):
                raise _invalid("`^` takes a number from 1 to 9.")
            for _ in range(int(order) - 1):
                terms = _distinct(terms + _joined(terms, base))
        return terms

    def _atom(self, depth: int) -> list[Term]:
        if depth < _DEEPEST and self._take("("):
            terms = self.sum(depth + 1)
            if not self._take(")"):
                raise _invalid("A bracket is not closed.")
            return terms
        if special := self._take(".", "1", "0"):
            if special == "0":
                raise _invalid("The intercept cannot be left out.")
            return [(name,) for name in self._names] if special == "." else [()]
        if not self.tokens or (not self.tokens[0].is_name and self.tokens[0].text in _OPERATORS):
            raise _invalid("A term is missing. `.` stands for every covariate, and `1` for none.")
        text = self.tokens.pop(0).text
        if self._take("("):
            raise _invalid(f"Functions such as {text[:40]}(...) are not applied: a term is a variable as tabulated.")
        if (name := matching(text, self._names)) is None:
            raise unknown_variable(text, self._names, "The formula")
        return [(name,)]

    def _take(self, *texts: str) -> str | None:
        if self.tokens and not self.tokens[0].is_name and self.tokens[0].text in texts:
            return self.tokens.pop(0).text
        return None


def _joined(first: list[Term], second: list[Term]) -> list[Term]:
    if len(first) * len(second) > _MOST_TERMS:
        raise _invalid(f"It expands to more than {_MOST_TERMS:,} terms.")
    return _distinct(tuple(dict.fromkeys(one + other)) for one, other in product(first, second))


def _distinct(terms: Iterable[Term]) -> list[Term]:
    found: dict[frozenset[str], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
    return list(found.values())
