"""The internal parameters, which do not depend on the coding that is reported.

A model spans every cell of each term. That space splits into blocks, one for each subset of a term's factors: a block
has a dummy for each combination of levels that avoids the factors' base levels, times the term's numeric covariates.
A covariate is centred wherever the model also holds the block without it, in terms that lie within its own. So
centring changes neither the model nor the smaller ones that test its terms.

For the factors a and b and the covariate x, a column of the block ({a, b}, {x}) is 1[a = i] · 1[b = j] · (x − x̄)/s,
where x̄ and s are the covariate's mean and standard deviation. This is the space of Wilkinson and Rogers (1973, JRSS C
22).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import hypot, prod

import numpy as np

from tabreg.documents.limits import Limits
from tabreg.estimate.arrays import Codes, Flags, Floats
from tabreg.estimate.design.terms import Term, subsets


@dataclass(frozen=True)
class Factor:
    levels: list[str]  # those that hold someone
    counts: Floats
    base: int  # the largest level, which keeps X'X well conditioned
    empty: list[str]

    @classmethod
    def of(cls, levels: list[str], counts: Floats) -> "Factor":
        if counts.min() > 0:
            return cls(levels, counts, int(counts.argmax()), [])
        filled = counts > 0
        names = np.array(levels, object)
        return cls(list(names[filled]), counts[filled], int(counts[filled].argmax()), list(names[~filled]))


@dataclass(frozen=True)
class Numeric:
    centre: float
    spread: float

    def scale(self, centred: bool) -> float:
        return (self.spread if centred else hypot(self.spread, self.centre)) or 1.0


Key = tuple[Term, Term]  # a block's factors and its numeric covariates, each sorted


@dataclass(frozen=True)
class ColumnBlock:
    factors: Term
    numerics: Term
    centred: Term
    term: int  # the first term that spans it
    start: int
    size: int

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.size)


class Basis:
    """Column 0 is the intercept."""

    def __init__(self, terms: list[Term], factors: dict[str, Factor], numerics: dict[str, Numeric], limits: Limits):
        self.terms, self.factors, self.numerics = terms, factors, numerics
        self.term_factors = [tuple(name for name in term if name in factors) for term in terms]
        products = [tuple(sorted(name for name in term if name in numerics)) for term in terms]
        self.term_keys: list[list[Key]] = [
            [(subset, product) for subset in subsets(sorted(own))]
            for own, product in zip(self.term_factors, products, strict=True)
        ]
        self.blocks: dict[Key, ColumnBlock] = {}
        self.size = cells = 0
        for position, (keys, own) in enumerate(zip(self.term_keys, self.term_factors, strict=True)):
            for key in keys:
                if key not in self.blocks:
                    self._add(key, position)
            cells += prod(self.shape(own))
            advice = "Use fewer terms, or factors with fewer levels."
            limits.require("max_parameters", max(self.size, cells / 2), "The model has too many parameters", advice)

    def _add(self, key: Key, term: int) -> None:
        factors, numerics = key
        centred: Term = ()
        for name in numerics:
            if all(self._is_within((factors, without(numerics, (*gone, name))), key) for gone in subsets(centred)):
                centred += (name,)
        size = prod(levels - 1 for levels in self.shape(factors))
        self.blocks[key] = ColumnBlock(factors, numerics, centred, term, self.size, size)
        self.size += size

    def _is_within(self, lower: Key, key: Key) -> bool:
        """Whether every term that spans `key` has a term within it that spans `lower`."""
        if lower == ((), ()):
            return True
        holders, parts = (
            [
                set(term)
                for term, keys in zip(self.terms, self.term_keys, strict=True)
                if keys[0][1] == each[1] and each in keys
            ]
            for each in (key, lower)
        )
        return all(any(part <= holder for part in parts) for holder in holders)

    def shape(self, factors: Term) -> list[int]:
        return [len(self.factors[name].levels) for name in factors]

    def grid(self, factors: Term) -> dict[str, Codes]:
        """Each factor's code in every cell of their cross-classification. The first varies fastest, as in R."""
        shape = self.shape(factors)
        return dict(zip(factors, np.unravel_index(np.arange(prod(shape)), shape, "F"), strict=True)) if shape else {}

    def cells_at(self, factors: Term, name: str, code: int) -> Flags | int:
        """An index into `grid` of the cells at one level of one of the factors."""
        return code if len(factors) == 1 else np.asarray(self.grid(factors)[name] == code)

    def cells(self, factors: Term, codes: Mapping[str, Codes], rows: int) -> Codes:
        """Each row's position in `grid`."""
        cell = np.zeros(rows, np.intp)
        for name in reversed(factors):
            cell *= len(self.factors[name].levels)
            cell += codes[name]
        return cell

    def dummies(self, block: ColumnBlock, codes: Mapping[str, Codes], rows: int) -> Codes:
        """Which of the block's dummies is 1 in each row; the block's size where none is."""
        dummy, at_base = np.zeros(rows, np.intp), np.zeros(rows, bool)
        for name in block.factors:
            factor, code = self.factors[name], codes[name]
            dummy = dummy * (len(factor.levels) - 1) + code - (code > factor.base)
            at_base |= code == factor.base
        return np.where(at_base, block.size, dummy)

    def indicators(self, block: ColumnBlock, codes: Mapping[str, Codes], rows: int) -> Floats:
        return np.asarray(self.dummies(block, codes, rows)[:, None] == np.arange(block.size), np.float64)

    def multiplier(self, block: ColumnBlock, values: Mapping[str, Floats], rows: int) -> Floats:
        """The product of the block's numeric covariates, centred and scaled."""
        product = np.ones(rows)
        for name in block.numerics:
            numeric, centred = self.numerics[name], name in block.centred
            product *= (values[name] - numeric.centre * centred) / numeric.scale(centred)
        return product

    def dense(self, codes: Mapping[str, Codes], values: Mapping[str, Floats], rows: int) -> Floats:
        blocks = self.blocks.values()
        return np.hstack([self.indicators(b, codes, rows) * self.multiplier(b, values, rows)[:, None] for b in blocks])


def without(names: Term, gone: Term) -> Term:
    return tuple(name for name in names if name not in gone)
