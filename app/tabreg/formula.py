"""The syntax of formulas in R's notation, such as `log(income) ~ sex * age + I(age^2) | state`. None is ever run.

What a name or a call stands for is the caller's affair: a variable of a release to a fit, and a column to a draft.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import product

from tabreg.documents.errors import InputError
from tabreg.expressions.tree import ConstantNode, quoted, written

Term = tuple[str, ...]

QUOTED = r"""`[^`]+`|"[^"]+"|'[^']+'"""
_OPERATORS = "+-*:^()~|#"
_BARE = re.compile(rf"[^{re.escape(_OPERATORS)}]+")
_CALL = re.compile(r"[^\W\d][\w.]*\s*\(")
_SYNONYMS = {"C": "factor", "as.factor": "factor", "ln": "log", "np.log": "log"}
# Stata's marks for a factor and for a continuous variable.
_PREFIXES = {"i.": "factor", "c.": "as.numeric"}
_STATA_SIGNS = {"##": "*", "#": ":"}
# A short formula could otherwise expand without end, or exhaust the stack with brackets.
_MOST_TERMS = 10_000
_DEEPEST = 50
_R_TO_SQL = {
    r"&&?": " AND ",
    r"\|\|?": " OR ",
    r"!(?!=)": " NOT ",
    r"\*\*": "^",
    r"%in%\s*c\b": " IN ",
    r"\bis\.na(?=\s*\()": "isnull",
    r"\bas\.integer(?=\s*\()": "trunc",
    r"(?<![\w.])(\d+)L\b": r"\1",
    r"\bnp\.": "",
    r"\blog(?=\s*\()": "ln",
    r"\bpmin(?=\s*\()": "least",
    r"\bpmax(?=\s*\()": "greatest",
    r"\b(I|as\.numeric)(?=\s*\()": "",
    r"\bNA\b": "NULL",
}
# R's %% and %/% round down, where SQL's % rounds towards zero. They are read only where no minus or power binds first.
_OPERAND = r'(?:[\w.]*\([^()]*\)|[\w.]+|"[^"]+")'
_DIVISION = re.compile(
    rf"'[^']*'|(?P<before>[-^] ?)?(?P<a>{_OPERAND}) ?%(?P<whole>/)?% ?(?P<b>{_OPERAND})(?P<after> ?\^)?"
)


@dataclass(frozen=True)
class Atom:
    """A name, or a call such as I(age^2). `factor(x)`, `C(x)` and `i.x` all have the function "factor"."""

    text: str
    function: str | None = None
    argument: str = ""
    is_quoted: bool = False
    """Whether it is a name whatever it looks like, being in quotes or known."""

    def is_sign(self, signs: Iterable[str]) -> bool:
        return not self.is_quoted and self.text in tuple(signs)


@dataclass(frozen=True)
class Expansion:
    terms: list[Term]
    """All of them, without the intercept."""
    absorbed: list[Term]
    """Those after a `|`, which are fitted and not printed."""


def sides(text: str) -> tuple[str, str]:
    if not (found := re.fullmatch(rf"\s*(log\s*\(\s*(?:{QUOTED})\s*\)|{QUOTED}|[^~]*?)\s*~(.*)", text, re.DOTALL)):
        raise invalid_formula('It needs a `~` after the outcome, as in "income ~ sex + age".')
    return found[1], found[2]


def expanded(
    right: str, names: Sequence[str], variable: Callable[[Atom], str], everything: Callable[[], Iterable[str]]
) -> Expansion:
    """`names` need no quotes. `variable` names what an atom stands for, and `everything` what `.` does."""
    parser = _Parser(atoms(right, names), variable, everything)
    terms = parser.sum(0)
    absorbed = [term for term in parser.sum(0) if term] if parser.take("|") else []
    if parser.tokens:
        raise invalid_formula(f"{parser.tokens[0].text!r} is out of place. Terms are joined by `+`, `*` or `:`.")
    return Expansion([term for term in _distinct(terms + absorbed) if term], absorbed)


def with_terms(right: str, more: Iterable[str]) -> str:
    """The right side with these terms added, before any `|`."""
    depth = 0
    end = len(right)
    for sign in re.finditer(rf"{QUOTED}|[()|]", right):
        depth += {"(": 1, ")": -1}.get(sign[0], 0)
        if sign[0] == "|" and not depth:
            end = sign.start()
            break
    return " + ".join([right[:end], *more]) + right[end:]


def as_sql(text: str) -> str:
    """R's arithmetic as a spec's expression. R quotes a name with backticks, and text with either kind of quote."""
    pieces = re.split(f"({QUOTED})", text)
    for at, piece in enumerate(pieces):
        if at % 2:
            pieces[at] = quoted(piece[1:-1]) if piece[0] == "`" else written(ConstantNode(piece[1:-1]))
            continue
        for pattern, replacement in _R_TO_SQL.items():
            pieces[at] = re.sub(pattern, replacement, pieces[at])
        pieces[at] = re.sub(r" +", " ", pieces[at])
    return _DIVISION.sub(_floored, "".join(pieces)).strip()


def _floored(found: re.Match[str]) -> str:
    if not found["a"] or found["before"] or found["after"]:
        return found[0]
    quotient = f"floor({found['a']} / {found['b']})"
    return quotient if found["whole"] else f"({found['a']} - {found['b']} * {quotient})"


def matching(name: str, names: Sequence[str]) -> str | None:
    """Case, and underscores for spaces, matter only between names that differ in nothing else."""
    alike = [each for each in names if _folded(each) == _folded(name)]
    return name if name in names else alike[0] if len(alike) == 1 else None


def _folded(name: str) -> list[str]:
    return name.casefold().replace("_", " ").split()


def invalid_formula(cause: str) -> InputError:
    return InputError("invalid_formula", f"The formula cannot be read. {cause}")


def atoms(text: str, names: Sequence[str]) -> list[Atom]:
    """Operators too. A known name needs no quotes, even if it holds an operator."""
    known = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True) if not name.isdigit())
    whole_name = re.compile(rf"(?:{known or '(?!)'})(?=\s*(?:[-+*:^)|#]|$))")
    tokens = []
    while text := text.lstrip():
        if found := re.match(QUOTED, text):
            token, end = Atom(found[0][1:-1], is_quoted=True), found.end()
        elif found := whole_name.match(text):
            token, end = Atom(found[0], is_quoted=True), found.end()
        elif found := re.match("##?", text):
            token, end = Atom(_STATA_SIGNS[found[0]]), found.end()
        elif found := _CALL.match(text):
            end = _after_closing(text, found.end())
            function = found[0][:-1].strip()
            argument = text[found.end() : end - 1].strip()
            token = Atom(f"{function}({argument})", _SYNONYMS.get(function, function), argument)
        else:
            found = _BARE.match(text)
            word, end = (found[0].rstrip(), found.end()) if found else (text[0], 1)
            is_marked = word[:2] in _PREFIXES and matching(word, names) is None
            token = Atom(word, _PREFIXES[word[:2]], word[2:]) if is_marked else Atom(word)
        tokens.append(token)
        text = text[end:]
    return tokens


def _after_closing(text: str, start: int) -> int:
    depth = 1
    for piece in re.compile(rf"{QUOTED}|[()]").finditer(text, start):
        depth += {"(": 1, ")": -1}.get(piece[0], 0)
        if not depth:
            return piece.end()
    raise invalid_formula("A bracket is not closed.")


class _Parser:
    """From the loosest to the tightest: `+` and `-`, `*`, `:`, `^`. The intercept is the empty term."""

    def __init__(
        self, tokens: list[Atom], variable: Callable[[Atom], str], everything: Callable[[], Iterable[str]]
    ) -> None:
        self.tokens = tokens
        self._variable = variable
        self._everything = everything

    def sum(self, depth: int) -> list[Term]:
        terms = self._crossing(depth)
        while operator := self.take("+", "-"):
            more = self._crossing(depth)
            if operator == "-" and () in more:
                raise invalid_formula("The intercept cannot be left out.")
            gone = set(map(frozenset, more))
            terms = _distinct(terms + more) if operator == "+" else [t for t in terms if frozenset(t) not in gone]
        return terms

    def _crossing(self, depth: int) -> list[Term]:
        terms = self._interaction(depth)
        while self.take("*"):
            more = self._interaction(depth)
            terms = _distinct(terms + more + _joined(terms, more))
        return terms

    def _interaction(self, depth: int) -> list[Term]:
        terms = self._power(depth)
        while self.take(":"):
            terms = _joined(terms, self._power(depth))
        return terms

    def _power(self, depth: int) -> list[Term]:
        terms = base = self._atom(depth)
        if self.take("^"):
            if len(base) < 2:
                raise invalid_formula(
                    "`^` crosses terms, as in (a + b + c)^2. A square is I(a^2), which in pairwise tables "
                    "must be tabulated."
                )
            if not (order := self.take(*"123456789")):
                raise invalid_formula("`^` takes a number from 1 to 9.")
            for _ in range(int(order) - 1):
                terms = _distinct(terms + _joined(terms, base))
        return terms

    def _atom(self, depth: int) -> list[Term]:
        if depth < _DEEPEST and self.take("("):
            terms = self.sum(depth + 1)
            if not self.take(")"):
                raise invalid_formula("A bracket is not closed.")
            return terms
        if special := self.take(".", "1", "0"):
            if special == "0":
                raise invalid_formula("The intercept cannot be left out.")
            return [(name,) for name in self._everything()] if special == "." else [()]
        if not self.tokens or self.tokens[0].is_sign(_OPERATORS):
            raise invalid_formula("A term is missing. `.` stands for every covariate, and `1` for none.")
        return [(self._variable(self.tokens.pop(0)),)]

    def take(self, *texts: str) -> str | None:
        return self.tokens.pop(0).text if self.tokens and self.tokens[0].is_sign(texts) else None


def _joined(first: list[Term], second: list[Term]) -> list[Term]:
    if len(first) * len(second) > _MOST_TERMS:
        raise invalid_formula(f"It expands to more than {_MOST_TERMS:,} terms.")
    return _distinct(tuple(dict.fromkeys(one + other)) for one, other in product(first, second))


def _distinct(terms: Iterable[Term]) -> list[Term]:
    found: dict[frozenset[str], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
    return list(found.values())
