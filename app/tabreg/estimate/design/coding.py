"""The linear map from internal parameters to reported coefficients.

Each term has a coefficient for every one of its cells, which is more than the data can tell apart. `reference` coding
settles that by fixing some at zero, as R does. `weighted` and `sum` coding take the terms from last to first and give
each the smallest coefficients that they can, in count-weighted or plain squares. For a main effect that is the
constraint that its effects sum to zero; an interaction or a nested factor sums to zero within each level above it.

In symbols: M writes the parameters θ as one set of cells' coefficients Mθ, and the columns of F are the changes to
those that alter no fitted value. The coding is C = M − FK, where K makes the chosen rows of C zero, or makes Σ wⱼ(Cθ)ⱼ²
least over each term's cells j. With the counts for w, a main effect has Σ nⱼβⱼ = 0, as in Boulet and Robillard (1977).
"""

from dataclasses import dataclass
from itertools import accumulate, compress, pairwise, product
from math import prod

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.fit import FitRequest
from tabreg.estimate.arrays import Codes, Flags, Floats, cleaned_product, independent_columns
from tabreg.estimate.design.basis import Basis, ColumnBlock, without
from tabreg.estimate.design.terms import subsets, term_name

Row = tuple[str, str | None]  # a term and a level

# The entries of M are 0 and ±1, so what is left below this, of 1 or of a column's former size, is rounding error.
_ZERO = 1e-13
# A whole row that shrinks to this share of its columns' sizes is a coefficient that the data cannot estimate.
_ZERO_ROW = 1e-10
# With each change scaled to a largest entry of 1, a singular value or an entry of a rotation below these is 0.
_NO_RANK = 1e-7
_NO_TURN = 1e-12


@dataclass(frozen=True)
class Coding:
    counts: list[Floats]  # for each term, its cells'
    rows: list[Row]  # the intercept is first
    matrix: Floats  # (rows, parameters)
    estimable: Flags
    references: list[Row]  # fixed at zero by `reference` coding, and not reported
    empty: list[Row]  # cells of interactions that hold no one
    entangled: list[str]  # terms whose coefficients depend on how collinearity was settled


def code(basis: Basis, request: FitRequest, counts: list[Floats], kept: Flags, null: Floats) -> Coding:
    """`counts` holds each term's cell counts, and `null` the directions that the data leave open."""
    spans = _spans(counts)
    rows = _rows(basis)
    cell_counts = np.concatenate(counts)
    filled = cell_counts > 0
    fixed = _reference_rows(basis, request, spans)
    weights = {"weighted": cell_counts, "sum": filled, "reference": fixed}[request.coding].astype(np.float64)

    def settle(matrix: Floats, free: Floats, first: Flags) -> Floats:
        if request.coding == "reference":
            return _fix_at_zero(matrix, free, first)
        return _make_smallest(matrix, free, spans, weights)

    if len(basis.terms[-1]) > 1:
        matrix = settle(*_spread_out(basis, spans), fixed)
        matrix[np.abs(matrix) < _ZERO] = 0
    else:
        matrix = _main_effects(basis, spans, weights)
    matrix = _in_original_units(basis, matrix)
    entangled = []
    if null.size:
        free = cleaned_product(matrix, null) * filled[:, None]
        entangled = [rows[span.start][0] for span in spans[1:] if free[span].any()]
        matrix = settle(matrix[:, kept], free, np.zeros_like(fixed))
    estimable = filled & matrix.any(axis=1)
    is_shown = ~fixed
    shown, references, empty = (list(compress(rows, flags.tolist())) for flags in (is_shown, fixed, ~filled))
    return Coding(counts, shown, matrix[is_shown], estimable[is_shown], references, empty, entangled)


def weight_sensitivity(basis: Basis, request: FitRequest, coding: Coding, estimates: Floats) -> Floats:
    """The coefficients' derivatives by the totals X'1 at fixed parameters, for a model with no collinearity.

    Weighted coding takes its weights from the counts, so noise in the counts moves the coefficients.
    """
    pull = np.zeros((len(coding.rows), basis.size))
    if request.coding != "weighted":
        return pull
    spans, weights = _spans(coding.counts), np.concatenate(coding.counts)
    for factors, keys, span in zip(basis.term_factors, basis.term_keys, spans, strict=True):
        if factors and not keys[0][1]:
            blocks, cells = [basis.blocks[key] for key in keys], span.stop - span.start
            dummies = np.hstack([basis.indicators(block, basis.grid(factors), cells) for block in blocks])
            columns = np.concatenate([np.arange(block.start, block.start + block.size) for block in blocks])
            pull[span, columns] = np.linalg.inv(dummies.T)
    pull *= (coding.matrix @ estimates / weights)[:, None]
    return _make_smallest(pull, _spread_out(basis, spans)[1], spans, weights) - pull


def _spans(counts: list[Floats]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(map(len, counts), initial=0))]


def _rows(basis: Basis) -> list[Row]:
    rows: list[Row] = []
    for term, factors in zip(basis.terms, basis.term_factors, strict=True):
        name, levels = term_name(term), [basis.factors[factor].levels for factor in reversed(factors)]
        if len(levels) > 1:
            rows += [(name, ":".join(reversed(cell))) for cell in product(*levels)]
        else:
            rows += [(name, level) for level in levels[0]] if levels else [(name, None)]
    return rows


def _reference_rows(basis: Basis, request: FitRequest, spans: list[slice]) -> Flags:
    """R's rule: a factor loses its reference level in a term if the model already spans the term without it."""
    fixed = np.zeros(spans[-1].stop, bool)
    if request.coding != "reference":
        return fixed
    for position, (factors, span) in enumerate(zip(basis.term_factors, spans, strict=True)):
        every, numerics = basis.term_keys[position][-1]
        for name in factors:
            levels = basis.factors[name].levels
            level = request.reference.get(name, levels[0])
            if level not in levels:
                detail = f"The reference level of {name!r} cannot be {level!r}: its levels with cases are"
                raise InputError("unknown_level", f"{detail} {listed(levels)}.")
            if basis.blocks[without(every, (name,)), numerics].term < position:
                fixed[span][basis.cells_at(factors, name, levels.index(level))] = True
    return fixed


def _main_effects(basis: Basis, spans: list[slice], weights: Floats) -> Floats:
    """Without interactions, each factor only hands its weighted mean to the intercept."""
    ones: list[int] = []  # the row in which each parameter stands for itself
    for factors, span in zip(basis.term_factors, spans, strict=True):
        ones += range(span.start, span.stop)
        if factors:
            del ones[basis.factors[factors[0]].base - (span.stop - span.start)]
    own = np.array(ones)
    terms = np.arange(len(spans)).repeat([span.stop - span.start for span in spans])
    totals = np.bincount(terms, weights)
    has_levels = np.array(list(map(bool, basis.term_factors)))
    shares = (weights / np.where(totals > 0, totals, 1)[terms] * has_levels[terms])[own]
    matrix = np.where(terms[:, None] == terms[own], -shares, 0.0)
    matrix[0] = shares
    matrix[own, np.arange(len(own))] += 1
    return matrix


def _spread_out(basis: Basis, spans: list[slice]) -> tuple[Floats, Floats]:
    """One way to write the parameters as cells' coefficients, and the changes to it that alter no fitted value."""

    def in_term(block: ColumnBlock, term: int) -> Floats:
        span, columns = spans[term], np.zeros((spans[-1].stop, block.size))
        columns[span] = basis.indicators(block, basis.grid(basis.term_factors[term]), span.stop - span.start)
        return columns

    homes = {key: in_term(block, block.term) for key, block in basis.blocks.items()}
    moves = [
        in_term(basis.blocks[key], term) - homes[key]
        for term, keys in enumerate(basis.term_keys)
        for key in keys
        if basis.blocks[key].term != term
    ]
    return np.hstack(list(homes.values())), np.hstack([np.zeros((spans[-1].stop, 0)), *moves])


def _in_original_units(basis: Basis, matrix: Floats) -> Floats:
    """Multiplies out the centred covariates: (x − c)z is xz − cz."""
    result = matrix.copy()
    for block in basis.blocks.values():
        if block.numerics:
            scale = prod(basis.numerics[name].scale(name in block.centred) for name in block.numerics)
            result[:, block.span] = 0
            for gone in subsets(block.centred):
                lower = basis.blocks[block.factors, without(block.numerics, gone)]
                shift = prod(-basis.numerics[name].centre for name in gone)
                result[:, block.span] += matrix[:, lower.span] * (shift / (scale or np.nan))
    return result


def _fix_at_zero(matrix: Floats, free: Floats, first: Flags) -> Floats:
    """Spends the freedom on the rows marked `first`, and then on the last rows that it can reach."""
    order: Codes = np.concatenate([np.flatnonzero(first), np.flatnonzero(~first)[::-1]])
    order = order[free[order].any(axis=1)]
    if not len(order):
        return matrix
    units = np.abs(free[order]).max(axis=1, keepdims=True)
    reach = free[order] / units
    chosen = independent_columns(reach @ reach.T)
    result: Floats = (
        matrix - free @ np.linalg.lstsq(reach[chosen], matrix[order[chosen]] / units[chosen], rcond=None)[0]
    )
    result[order[chosen]] = 0
    return result


def _make_smallest(matrix: Floats, free: Floats, spans: list[slice], weights: Floats) -> Floats:
    """From the last term to the first: spends the changes that reach a term on its weighted least squares."""
    matrix = matrix.copy()
    for span in reversed(spans[1:]):
        rows = span.start + np.flatnonzero(weights[span])
        touching = free[rows].any(axis=0)
        if not touching.any():
            continue
        moves = free[:, touching] / np.abs(free[rows][:, touching]).max(axis=0)
        _, sizes, turn = np.linalg.svd(moves[rows], full_matrices=len(rows) < moves.shape[1])
        rank = np.count_nonzero(sizes > _NO_RANK)
        turn[np.abs(turn) < _NO_TURN] = 0
        active = moves @ turn[:rank].T
        root = np.sqrt(weights[rows])[:, None]
        before = np.abs(matrix[rows]).max(axis=0)
        matrix -= active @ np.linalg.lstsq(root * active[rows], root * matrix[rows], rcond=None)[0]
        matrix[rows] = np.where(np.abs(matrix[rows]) > _ZERO * before, matrix[rows], 0)
        matrix[rows[(np.abs(matrix[rows]) <= _ZERO_ROW * before).all(axis=1)]] = 0
        free = np.hstack([free[:, ~touching], cleaned_product(moves, turn[rank:].T)])
    return matrix
