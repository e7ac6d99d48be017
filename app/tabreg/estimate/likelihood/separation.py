"""Whether the likelihood has a finite maximum.

It has none just when some direction in the parameters moves a row away from a barrier and none towards one (Silvapulle
and Burridge, 1986, JRSS B 48, 100–106). Let the direction be b in the coefficients and t in the ancillary parameters,
let x be a barrier's row of the design, and c its slopes in t. Then the barrier's slack is

    x′b − c′t  for a lower barrier,      c′t − x′b  for an upper one,

and there is separation if every slack is 0 or more and their sum is above 0. The commonest case, a level with no
barrier on one side, is found by counting. Any other is the answer of a linear programme, which is solved only when
Newton's method has trouble.
"""

from math import prod

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Codes, Flags, Floats, sums
from tabreg.estimate.design.basis import Basis
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.family import Family
from tabreg.estimate.likelihood.sample import NOISE_MARGIN, Sample

# Directions lie in the unit cube and columns are standardised, so slacks are of order 1. One within the first of these
# of 0 is the solver's rounding error, and one above the second is real.
_FEASIBLE = 1e-9
_WIDENED = 1e-6
# Each round of the linear programme adds this many broken constraints, and two more for each coefficient.
_ADDED_CONSTRAINTS = 200
# A refusal lists only the first few cells, so it need not describe more rows than this.
_CELLS_SEARCHED = 500
# Which kinds of row have a lower barrier, and which an upper one.
_SIDES = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


class SeparationError(InputError):
    """`rows` marks the sample's rows that the fit makes certain, if leaving them out can help."""

    rows: Flags | None = None


def separated(detail: str, rows: Flags | None = None) -> SeparationError:
    error = SeparationError("separation", detail)
    error.rows = rows
    return error


def one_sided_levels(
    family: Family, sample: Sample, basis: Basis, design: Design, noise_sd: float = 0.0
) -> tuple[list[str], Flags]:
    """The levels, or cells of interactions, with no case outside one open bracket, and their rows.

    With noise, those with too few such cases to tell from none.
    """
    below, above = family.barriers(sample)
    kinds = below + 2 * above
    names = []
    rows = np.zeros(len(sample), bool)
    for term in basis.terms[1:]:
        if not all(name in basis.factors for name in term):
            continue
        cells = basis.cells(term, design.codes, len(sample))
        size = prod(basis.shape(term))
        keys = 4 * cells + kinds
        floor: Floats | float = 0.0
        if noise_sd:
            floor = NOISE_MARGIN * noise_sd * np.sqrt(np.bincount(keys, minlength=4 * size).reshape(size, 4) @ _SIDES)
        lacking = (sums(keys, sample.count, 4 * size).reshape(size, 4) @ _SIDES <= floor).any(axis=1)
        if lacking.any():
            new = np.flatnonzero(lacking[cells] & ~rows)
            firsts = new[np.unique(cells[new], return_index=True)[1]]
            names += [describe_cell(basis, design, row, term) for row in firsts]
            rows[new] = True
    return names, rows


def describe_cell(basis: Basis, design: Design, row: int, names: tuple[str, ...]) -> str:
    def value(name: str) -> str:
        if name in basis.factors:
            return str(basis.factors[name].levels[design.codes[name][row]])
        return f"{design.values[name][row]:.15g}"

    return ", ".join(f"{name}={value(name)}" for name in names)


def describe_cells(basis: Basis, design: Design, rows: Flags) -> list[str]:
    names = (*basis.factors, *basis.numerics)
    cells = (describe_cell(basis, design, row, names) for row in np.flatnonzero(rows)[:_CELLS_SEARCHED])
    return list(dict.fromkeys(cell or "all" for cell in cells))


def find_separation(family: Family, sample: Sample, design: Design, clock: Clock) -> SeparationError | None:
    """Maximises the total widening, adding the constraints that a solution breaks until it breaks none."""
    from scipy import optimize, sparse

    slack = _Slack(family, sample, design)
    width = slack.width
    objective = slack.total()
    # A larger scale widens no exact value's interval, but raises its density without limit.
    objective[width:] += 1
    bounds = [(-1.0, 1.0)] * width + [(0.0, 1.0)] * (len(objective) - width)
    constraints = sparse.csr_array((0, len(objective)))
    used = np.zeros(len(slack.rows), bool)
    while True:
        clock.check()
        options = {"primal_feasibility_tolerance": _FEASIBLE / 10, "time_limit": clock.limits.max_fit_seconds}
        answer = optimize.linprog(-objective, -constraints, np.zeros(used.sum()), bounds=bounds, options=options)  # type: ignore[call-overload]
        if not answer.success or -answer.fun < _WIDENED:
            return None
        widening = slack.along(answer.x)
        broken = np.flatnonzero((widening < -_FEASIBLE) & ~used)
        if not len(broken):
            return _explain(sample, slack, widening, answer.x[width:]) if widening.min() > -_FEASIBLE * 10 else None
        # Evenly through the broken ones, from the worst: the worst alone are often all alike.
        broken = broken[np.argsort(widening[broken])][:: 1 + len(broken) // (_ADDED_CONSTRAINTS + 2 * width)]
        constraints = sparse.vstack([constraints, sparse.csr_array(slack.matrix(broken))])
        used[broken] = True


class _Slack:
    """How far a direction moves each row from each of its barriers."""

    def __init__(self, family: Family, sample: Sample, design: Design):
        finite = np.flatnonzero(np.concatenate(family.barriers(sample)))
        self.kinds, self.slopes = family.barrier_slopes(sample)
        self.rows = finite % len(sample)
        self.design = design.take(self.rows)
        self.width = int(design.kept.sum())
        sizes = np.abs(self.slopes).max(axis=1, initial=1.0)
        self.signs = np.where(finite < len(sample), -1.0, 1.0) / sizes[self.kinds]

    def along(self, direction: Floats) -> Floats:
        moved = (self.slopes @ direction[self.width :])[self.kinds] - self.design.dot(direction[: self.width])
        return np.asarray(self.signs * moved)

    def total(self) -> Floats:
        return np.append(-self.design.transpose_dot(self.signs), sums(self.kinds, self.signs) @ self.slopes)

    def matrix(self, chosen: Codes) -> Floats:
        rows = np.hstack([-self.design.take(chosen).dense(), self.slopes[self.kinds[chosen]]])
        return np.asarray(self.signs[chosen, None] * rows)


def _explain(sample: Sample, slack: _Slack, widening: Floats, ancillary: Floats) -> SeparationError:
    if ancillary.max(initial=0) > _WIDENED:
        return perfect_fit(has_terms=slack.design.kept.sum() > 1 and len(sample.brackets.lower) > 1)
    rows = np.zeros(len(sample), bool)
    rows[slack.rows[widening > _WIDENED / 1000]] = True
    return separated("The covariates can put some cells wholly in an open bracket, so an estimate is infinite.", rows)


def perfect_fit(has_terms: bool) -> SeparationError:
    """`has_terms` says whether the covariates have any part in it."""
    if not has_terms:
        return separated(
            "Every case has the same value, or lies in one bracket or two that meet, so σ runs to 0. The table must "
            "show more of the outcome's spread: use finer brackets."
        )
    return separated(
        "The covariates fit the outcome perfectly, or leave no cell with cases on both sides of a whole bracket, so σ "
        "runs to 0 or a threshold to infinity. Use fewer terms or finer brackets."
    )
