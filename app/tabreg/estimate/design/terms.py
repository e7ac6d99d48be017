"""Model terms. They are parsed, never evaluated."""

from collections.abc import Sequence
from difflib import get_close_matches
from itertools import chain, combinations
from typing import TypeVar

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.fit import INTERCEPT

Term = tuple[str, ...]
Item = TypeVar("Item")

# Crossing 8 variables makes 255 terms. Testing each term against the others takes time in the square of their number.
_MOST_VARIABLES = 8
_MOST_TERMS = 300


def parse_terms(texts: Sequence[str] | None, names: Sequence[str]) -> list[Term]:
    """The intercept, which is the empty term, and then the terms in R's order: interactions after their parts."""
    if texts is None:
        return [(), *((name,) for name in names)]
    terms: dict[frozenset[str], Term] = {frozenset(): ()}
    for text in dict.fromkeys(texts):
        for term in _expand(text, names):
            if len(set(term)) < len(term):
                raise InputError("invalid_term", f"The term {text!r} repeats a variable. Write a power as x^2.")
            terms.setdefault(frozenset(term), term)
        if len(terms) > max(_MOST_TERMS, len(names) + 1):
            raise InputError("invalid_term", f"`terms` makes more than {_MOST_TERMS} terms. Use fewer interactions.")
    return sorted(terms.values(), key=len)


def term_name(term: Term) -> str:
    return ":".join(term) or INTERCEPT


def subsets(items: Sequence[Item]) -> list[tuple[Item, ...]]:
    return [subset for size in range(len(items) + 1) for subset in combinations(items, size)]


def unknown_variable(name: str, names: Sequence[str], where: str) -> InputError:
    guess = "".join(f" Did you mean {close!r}?" for close in get_close_matches(name, names, 1))
    return InputError("unknown_term", f"{where} names {name!r}, but the covariates are {listed(names)}.{guess}")


def _expand(text: str, names: Sequence[str]) -> list[Term]:
    if text in names:
        return [(text,)]
    if text == INTERCEPT:
        return []
    whole = _split(text, names)
    crossed = [whole] if set(whole) <= set(names) else [_split(part.strip(), names) for part in text.split("*")]
    variables = list(chain.from_iterable(crossed))
    for name in variables:
        if name not in names:
            raise unknown_variable(name, names, "`terms`")
    if len(variables) > _MOST_VARIABLES:
        raise InputError("invalid_term", f"The term {text!r} joins more than {_MOST_VARIABLES} variables.")
    return [tuple(chain.from_iterable(parts)) for parts in subsets(crossed)]


def _split(text: str, names: Sequence[str]) -> Term:
    """Splits at ":", but keeps together the longest run of pieces that is itself a name."""
    pieces, found = text.split(":"), []
    while pieces:
        length = next((size for size in range(len(pieces), 1, -1) if ":".join(pieces[:size]) in names), 1)
        name = ":".join(pieces[:length])
        found.append(name if name in names else name.strip())
        del pieces[:length]
    return tuple(found)
