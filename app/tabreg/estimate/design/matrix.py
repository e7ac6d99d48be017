"""The design matrix X of a tabulation, never formed densely.

Small factors are packed into joint codes, so that X'WX takes a few `bincount`s however many dummies there are. A pack
is the columns D·Z·E, where Z has a dummy for each joint code, E expands a code into columns, and the diagonal D holds
the numeric covariates' product. For two packs, X₁′WX₂ = E₁′(Z₁′D₁WD₂Z₂)E₂, and the bracket is a two-way table of sums.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from math import prod

import numpy as np

from tabreg.documents.base import LARGEST_NUMBER
from tabreg.documents.errors import InputError
from tabreg.documents.fit import FitRequest
from tabreg.documents.limits import Limits
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Flags, Floats, sums
from tabreg.estimate.design.basis import Basis, ColumnBlock, Factor, Numeric
from tabreg.estimate.design.columns import factor_column, is_factor
from tabreg.estimate.design.derived import Derivations
from tabreg.estimate.design.model import Model, identify
from tabreg.estimate.design.terms import Term, parse_terms

# The table of two packs then stays in the processor's cache.
_PACK_CELLS = 256
# Up to this many entries, forming X is quicker than a pass over it for each column of another matrix.
_SMALL_DESIGN = 10_000
# A pack has no more codes than the table has rows, unless it has this few.
_SMALL_PACK = 16
# Every pair of numeric covariates is searched for powers, up to as many as a model can have by default.
_MOST_COMPARED = 100


@dataclass(frozen=True)
class _Pack:
    """Some columns of X: row i is `expansion[codes[i]]` times `values[i]`."""

    columns: Codes
    codes: Codes
    size: int
    values: Floats | None
    expansion: Floats | None  # None for one large block, whose codes are its dummies and then "none"

    def scaled(self, weights: Floats) -> Floats:
        return weights if self.values is None else weights * self.values

    def to_columns(self, by_code: Floats) -> Floats:
        return by_code[:-1] if self.expansion is None else self.expansion.T @ by_code

    def to_codes(self, by_column: Floats) -> Floats:
        if self.expansion is None:
            return np.concatenate([by_column, np.zeros((1, *by_column.shape[1:]))])
        return self.expansion @ by_column


@dataclass(frozen=True)
class Design:
    """X has `rows` rows, and a column for each of the basis's columns that is `kept`."""

    rows: int
    packs: list[_Pack]
    kept: Flags
    codes: dict[str, Codes]  # positions in each `Factor.levels`
    values: dict[str, Floats]

    def dot(self, parameters: Floats) -> Floats:
        """X b"""
        full, result = np.zeros(len(self.kept)), np.zeros(self.rows)
        full[self.kept] = parameters
        for pack in self.packs:
            result += pack.scaled(pack.to_codes(full[pack.columns]).take(pack.codes))
        return result

    def transpose_dot(self, vector: Floats) -> Floats:
        """X'v"""
        full = np.zeros(len(self.kept))
        for pack in self.packs:
            full[pack.columns] = pack.to_columns(sums(pack.codes, pack.scaled(vector), pack.size))
        return full[self.kept]

    def cross(self, matrix: Floats) -> Floats:
        """X'M"""
        if self.rows * len(self.kept) <= _SMALL_DESIGN:
            return self.dense().T @ matrix
        return np.array([self.transpose_dot(column) for column in matrix.T]).reshape(-1, self.kept.sum()).T

    def group_sums(self, vector: Floats, groups: Codes, size: int) -> Floats:
        """X'v within each of `size` groups of rows, as (groups, parameters)."""
        full = np.zeros((len(self.kept), size))
        for pack in self.packs:
            table = sums(pack.codes * size + groups, pack.scaled(vector), pack.size * size)
            full[pack.columns] = pack.to_columns(table.reshape(pack.size, size))
        return full[self.kept].T

    def gram(self, weights: Floats) -> Floats:
        """X'WX. The weights may be negative."""
        full = np.zeros((len(self.kept), len(self.kept)))
        for left, right in combinations_with_replacement(self.packs, 2):
            scaled = left.scaled(right.scaled(weights))
            if left is right:
                table = np.diag(sums(left.codes, scaled, left.size))
            else:
                table = sums(left.codes * right.size + right.codes, scaled, left.size * right.size)
            block = right.to_columns(left.to_columns(table.reshape(left.size, right.size)).T)
            full[np.ix_(right.columns, left.columns)] = block
            full[np.ix_(left.columns, right.columns)] = block.T
        return full if self.kept.all() else full[np.ix_(self.kept, self.kept)]

    def quadratic(self, matrix: Floats) -> Floats:
        """x'Ax for each row x, with A symmetric."""
        full, result = np.zeros((len(self.kept), len(self.kept))), np.zeros(self.rows)
        full[np.ix_(self.kept, self.kept)] = matrix
        for left, right in combinations_with_replacement(self.packs, 2):
            table = right.to_codes(left.to_codes(full[np.ix_(left.columns, right.columns)]).T)
            result += left.scaled(right.scaled(table[right.codes, left.codes])) * (1 if left is right else 2)
        return result

    def take(self, rows: Codes) -> "Design":
        """The design of the rows at these positions."""
        packs = [
            replace(pack, codes=pack.codes[rows], values=None if pack.values is None else pack.values[rows])
            for pack in self.packs
        ]
        codes = {name: column[rows] for name, column in self.codes.items()}
        return Design(len(rows), packs, self.kept, codes, {name: column[rows] for name, column in self.values.items()})

    def whole(self) -> "Design":
        """With the collinear columns too."""
        return replace(self, kept=np.ones_like(self.kept))

    def dense(self) -> Floats:
        """X itself, for a few rows."""
        return self.group_sums(np.ones(self.rows), np.arange(self.rows), self.rows)


def design_of(basis: Basis, codes: dict[str, Codes], values: dict[str, Floats], rows: int, kept: Flags) -> Design:
    return Design(rows, list(_packs(basis, codes, values, rows)), kept, codes, values)


def build_design(
    tabulation: Tabulation, request: FitRequest, limits: Limits, counts: Floats | None = None
) -> tuple[Model, Design]:
    """The design has every row of the tabulation. Rows with a count of 0 play no part in what is identified."""
    limits.require("max_cells", len(tabulation.count), "The tabulation has too many rows")
    counts = np.array(tabulation.count) if counts is None else counts
    # Noise hides which cells are empty, so the whole published grid counts as filled.
    noisy = tabulation.noise is not None
    support = np.maximum(counts, 1) if noisy else counts
    if not support.any():
        raise InputError("not_identified", "Every count is 0, so there is nothing to fit.")

    def totals(cells: Codes, size: int) -> Floats:
        people = sums(cells, counts, size)
        return np.where(np.bincount(cells, minlength=size) > 0, np.maximum(people, 1), 0) if noisy else people

    derivations = _derivations(tabulation, request, support > 0)
    names = [*tabulation.covariates, *derivations.made]
    rows = len(counts)
    terms = parse_terms(request.terms, names)
    used = dict.fromkeys(name for term in terms for name in term)
    limits.require("max_factors", len(used), "The model has too many covariates")
    factors, numerics, codes, values = {}, {}, {}, {}
    for name in used:
        if name in derivations.made:
            numerics[name], values[name] = _numeric(_made(tabulation, derivations, name, support > 0), support)
        elif is_factor(tabulation, name):
            column = factor_column(tabulation, name)
            sizes = totals(column.codes, len(column.levels))
            factors[name] = Factor.of(column.levels, sizes)
            codes[name] = np.maximum(np.cumsum(sizes > 0) - 1, 0)[column.codes] if sizes.min() <= 0 else column.codes
        else:
            numerics[name], values[name] = _numeric(np.array(tabulation.covariates[name]), support)
    basis = Basis(terms, factors, numerics, limits)
    design = design_of(basis, codes, values, rows, np.ones(basis.size, bool))
    cell_counts = [
        factors[own[0]].counts if len(own) == 1 else totals(basis.cells(own, codes, rows), prod(basis.shape(own)))
        for own in basis.term_factors
    ]
    model = identify(basis, design.gram((support > 0).astype(np.float64)), cell_counts, request, names)
    return replace(model, derivations=derivations), replace(design, kept=model.kept)


def _derivations(table: Tabulation, request: FitRequest, filled: Flags) -> Derivations:
    factors = [name for name in table.covariates if is_factor(table, name)]
    numerics = [name for name in table.covariates if name not in factors]
    derivations = Derivations()
    if request.varies_covariates and table.derived is not None:
        derivations = Derivations.stated(table.derived, numerics, factors)
    elif request.varies_covariates and 1 < len(numerics) <= _MOST_COMPARED:
        derivations = derivations.with_powers_found(
            {name: np.array(table.covariates[name])[filled] for name in numerics}
        )
    return derivations.with_terms(request.terms, table.covariates, numerics)


def _made(table: Tabulation, derivations: Derivations, name: str, filled: Flags) -> Floats:
    rule = derivations.rule(name)
    base = np.array(table.covariates[rule.parents[0]])
    values = np.asarray(rule(base))
    if len(faults := np.flatnonzero(filled & ~(np.abs(values) <= LARGEST_NUMBER))):
        detail = f"The term {name!r} is undefined or too large in row {faults[0]}, where {rule.parents[0]!r} is"
        raise InputError("invalid_term", f"{detail} {base[faults[0]]:g}.")
    return np.where(filled, values, 0)


def _numeric(values: Floats, weights: Floats) -> tuple[Numeric, Floats]:
    # Measured from one of the values, a constant column has a spread of exactly zero.
    origin = values[weights.argmax()]
    shares = weights / weights.sum()
    centre = float(origin + shares @ (values - origin))
    values = np.where(weights > 0, values, centre)
    return Numeric(centre, float(np.sqrt(shares @ (values - centre) ** 2))), values


def _packs(basis: Basis, codes: dict[str, Codes], values: dict[str, Floats], rows: int) -> Iterator[_Pack]:
    for factors, blocks in _grouped(basis, min(_PACK_CELLS, max(rows, _SMALL_PACK))):
        columns = np.concatenate([np.arange(block.start, block.start + block.size) for block in blocks])
        multiplier = basis.multiplier(blocks[0], values, rows) if blocks[0].numerics else None
        size = prod(basis.shape(factors))
        if size > _PACK_CELLS:
            yield _Pack(columns, basis.dummies(blocks[0], codes, rows), len(columns) + 1, multiplier, None)
        else:
            expansion = np.hstack([basis.indicators(block, basis.grid(factors), size) for block in blocks])
            yield _Pack(columns, basis.cells(factors, codes, rows), size, multiplier, expansion)


def _grouped(basis: Basis, most_cells: int) -> list[tuple[Term, list[ColumnBlock]]]:
    """First fit, largest first, among blocks with the same numeric part."""
    groups: list[tuple[Term, list[ColumnBlock]]] = []
    for block in sorted(basis.blocks.values(), key=lambda block: -prod(basis.shape(block.factors))):
        for position, (factors, members) in enumerate(groups):
            joint = tuple(dict.fromkeys(factors + block.factors))
            alike = (members[0].numerics, members[0].centred) == (block.numerics, block.centred)
            if alike and prod(basis.shape(joint)) <= most_cells:
                groups[position] = joint, [*members, block]
                break
        else:
            groups.append((block.factors, [block]))
    return groups
