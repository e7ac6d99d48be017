"""A model's parameters: which of them the data identify, and what they mean to the reader.

A column of X that is a combination of earlier ones is dropped, as in R, and the columns of N span the directions with
XN = 0. A combination a′θ is estimable if a′N = 0 (Searle 1971, Linear Models, section 5.4).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.fit import FitRequest, Point
from tabreg.estimate.arrays import Codes, Flags, Floats, cleaned_product, independent_columns, null_space
from tabreg.estimate.design.basis import Basis
from tabreg.estimate.design.coding import Coding, Row, code
from tabreg.estimate.design.columns import label
from tabreg.estimate.design.derived import Derivations
from tabreg.estimate.design.terms import unknown_variable

# The rows of X at the points to predict are dense, and this many figures take 24 MB.
_PREDICTION_CELLS = 3_000_000


@dataclass(frozen=True)
class Model:
    """The parameters are the basis's `kept` columns. The first is always the intercept."""

    names: Sequence[str]  # every covariate of the table, used or not
    basis: Basis
    kept: Flags
    null: Floats
    coding: Coding
    warnings: list[Notice]
    derivations: Derivations = field(default_factory=Derivations)

    @property
    def size(self) -> int:
        return len(self.kept) - len(self.null.T)

    @property
    def owners(self) -> Codes:
        """For each parameter, the position in `basis.terms` of the first term that spans it."""
        blocks = self.basis.blocks.values()
        return np.repeat([block.term for block in blocks], [block.size for block in blocks])[self.kept]

    def rows_at(self, points: Sequence[Point], warnings: list[Notice] | None = None) -> tuple[Floats, Flags]:
        """Design rows for predictions, and which of them the data can estimate."""
        if len(points) * self.basis.size > _PREDICTION_CELLS:
            most = _PREDICTION_CELLS // self.basis.size
            raise InputError("invalid_prediction", f"A model of this size can `predict` {most:,} points at a time.")
        points, possible = self._completed(points, [] if warnings is None else warnings)
        codes = {name: self._codes(name, points) for name in self.basis.factors}
        values = {name: _numbers(name, points) for name in self.basis.numerics}
        with np.errstate(over="ignore", invalid="ignore"):
            rows = self.basis.dense(codes, values, len(points))
            estimable = np.asarray(np.isfinite(rows).all(axis=1) & ~cleaned_product(rows, self.null).any(axis=1))
        for column in codes.values():
            estimable &= column >= 0
        estimable &= possible
        return np.where(estimable[:, None], rows[:, self.kept], 0.0), estimable

    def _completed(self, points: Sequence[Point], warnings: list[Notice]) -> tuple[list[Point], Flags]:
        """The points with their derived covariates, and which of them a case could have."""
        used = [*self.basis.factors, *self.basis.numerics]
        whole, at_odds = [], []
        for point in points:
            for name in point.keys() - self.names:
                raise unknown_variable(name, self.names, "`predict`")
            values, names = self.derivations.completed(point, used)
            if absent := [name for name in used if name not in values]:
                sources = [each for name in absent for each in self.derivations.rule(name).parents or [name]]
                needed = listed(each for each in sources if each not in values)
                raise InputError("invalid_prediction", f"Each point in `predict` needs a value for {needed}.")
            whole.append(values)
            at_odds.append(names)
        if wrong := [name for names in at_odds for name in names]:
            message = (
                f"Some points in `predict` are null, as they give {listed(wrong)} "
                "a value that does not follow from their other values. Leave it out, and it is worked out."
            )
            warnings.append(Notice(code="not_estimable", message=message))
        return whole, np.array([not names for names in at_odds])

    def _codes(self, name: str, points: Sequence[Point]) -> Codes:
        factor = self.basis.factors[name]
        code_of: dict[str | None, int] = {level: code for code, level in enumerate(factor.levels)}
        code_of |= dict.fromkeys([None, *factor.empty], -1)
        # NaN is a derived level that is not known.
        labels = [label(point[name]) if point[name] == point[name] else None for point in points]
        for level in labels:
            if level not in code_of:
                detail = f"`predict` has {level!r} for {name!r}, whose levels are {listed(factor.levels)}."
                raise InputError("unknown_level", detail)
        return np.array([code_of[level] for level in labels], np.intp)


def _numbers(name: str, points: Sequence[Point]) -> Floats:
    if any(isinstance(point[name], str) for point in points):
        raise InputError("invalid_prediction", f"{name!r} is numeric, so `predict` must give it a number.")
    return np.array([point[name] for point in points], np.float64)


def identify(basis: Basis, gram: Floats, counts: list[Floats], request: FitRequest, names: Sequence[str]) -> Model:
    """`gram` is X'WX for the whole basis, with any positive weights. `counts` holds each term's cell counts."""
    for name in request.reference:
        if name not in names:
            raise unknown_variable(name, names, "`reference`")
        if name in basis.numerics:
            raise InputError("unknown_level", f"{name!r} is numeric, so it has no reference level.")
    kept = independent_columns(gram)
    null = null_space(gram, kept)
    coding = code(basis, request, counts, kept, null)
    if not np.isfinite(coding.matrix).all():
        raise InputError("invalid_term", "A product of covariates is too large or small to compute. Rescale them.")
    return Model(names, basis, kept, null, coding, _warnings(basis, coding, request))


def row_name(row: Row) -> str:
    return row[0] if row[1] is None else f"{row[0]}={row[1]}"


def _warnings(basis: Basis, coding: Coding, request: FitRequest) -> list[Notice]:
    warnings = []
    if request.reference and request.coding != "reference":
        message = f'`reference` has no effect on {request.coding} coding: add "coding": "reference".'
        warnings.append(Notice(code="reference_ignored", message=message))
    empty = [(name, level) for name, factor in basis.factors.items() for level in factor.empty] + coding.empty
    for term, rows in groupby(empty, lambda row: row[0]):
        message = f"Levels of {term!r} that hold no one were dropped: {listed(str(row[1]) for row in rows)}."
        warnings.append(Notice(code="empty_level", message=message))
    lost = {coding.rows[row] for row in np.flatnonzero(~coding.estimable)}.difference(coding.empty)
    if single := [name for name, factor in basis.factors.items() if len(factor.levels) == 1 and coding.references]:
        warnings.append(Notice(code="collinear", message=f"Dropped, as having one level: {listed(single)}."))
    if lost or coding.entangled:
        warnings += _collinearity_warnings(coding, lost, request)
    return warnings


def _collinearity_warnings(coding: Coding, lost: set[Row], request: FitRequest) -> list[Notice]:
    alive = {row[0] for row, estimable in zip(coding.rows, coding.estimable, strict=True) if estimable}
    dropped = dict.fromkeys(row_name(row) if row[0] in alive else row[0] for row in coding.rows if row in lost)
    message = f"Dropped, as constant or collinear with earlier terms: {listed(dropped)}. " if dropped else ""
    if entangled := [term for term in coding.entangled if term in alive]:
        if request.coding == "reference" or not set(coding.entangled) <= alive:
            message += f"The coefficients of {listed(entangled)} take in the effect of what was dropped."
        else:
            message += (
                f"{listed(entangled)} are partly collinear. The redundant part of each later term was dropped: "
                "its effects sum to zero within what the earlier terms already tell apart."
            )
    return [Notice(code="collinear", message=message.strip())]
