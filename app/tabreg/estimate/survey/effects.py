"""The design-based covariance of any fit, from the design effects D of the linear model with every covariate.

That model has the columns Z, with Z′WZ = R′R, and the covariance V = σ²R⁻¹DR⁻ᵀ. Another model has the columns X, with
X′WX = Rₓ′Rₓ. Then B = Rₓ⁻ᵀX′WZR⁻¹ says where X lies in Z, and its own design effects are taken to be

    E = BDB′ + d̄(I − BB′),

where d̄, the mean design effect, serves for what Z does not span, such as an interaction. A linear fit's covariance is
σₓ²Rₓ⁻¹ERₓ⁻ᵀ. This is exact when X spans Z. Otherwise it assumes that what the dropped terms explain varies among PSUs
as the residuals do. That fails when the dropped factor is the PSU, so its part is worked out from the tables instead.

From cells, each W is also multiplied by the squared residual, so that E holds the weights and the clusters but not
unequal variances. Those come from the model's own Σwss′ = Rₛ′Rₛ, whose sandwich then has the meat Rₛ′ERₛ.
"""

from dataclasses import dataclass

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.limits import Limits
from tabreg.documents.survey import DesignEffects, ModelColumn, SurveyDesign
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Floats, inverse_root
from tabreg.estimate.design.coding import Row
from tabreg.estimate.postestimation.sandwich import Sandwich
from tabreg.estimate.survey.indicators import CellRows, FullModel, labels_of
from tabreg.estimate.survey.rows import RowTable

# Up to this share, nine in ten errors on real surveys are within 20% of the true ones (benchmarks/survey_subsets.py).
_MOST_LEFT_OUT = 0.25
APPROXIMATE = Notice(
    code="approximate_design_errors",
    message="The design-based errors are approximate, as this is not the linear model with every covariate. Nine in "
    "ten such errors are within about 20% of those on the rows. A model that the custodian declares has exact ones.",
)
_ROUGH = Notice(
    code="rough_design_errors",
    message="Every variance is the classical one times one design effect. A coefficient's own may be twice or half "
    "that, or further off if the fit has another `outcome`, so the errors are only a guide. A model that the custodian "
    "declares has exact ones.",
)
ABSORBED = Notice(
    code="few_clusters", message="The PSUs are also a term, and the design-based errors of its levels are too small."
)


@dataclass(frozen=True)
class DesignCovariance:
    matrix: Floats
    warnings: list[Notice]


def from_tables(tables: Tables, columns: list[Row], inverse: Floats, sigma_squared: float) -> DesignCovariance:
    """Of least squares on `columns`, whose X′WX has this `inverse`."""
    design = tables.design
    assert design is not None
    effects = design.effects
    if effects is None:
        return rough(design, sigma_squared * inverse)
    model = FullModel.of_tables(tables)
    z, x = model.indicators.places(labels_of(effects.columns)), model.indicators.places(columns)
    own_root = inverse_root(np.asarray(np.linalg.inv(inverse), np.float64))
    if z is None or x is None or own_root is None or (turn := _within(model, z, x)) is None:
        return rough(design, sigma_squared * inverse)
    matrix = own_root.T @ turn @ _matrix(effects, design) @ turn.T @ own_root
    if effects.psu_factor in model.indicators.levels and all(term != effects.psu_factor for term, _ in columns):
        totals, between = _between_psus(model, x, effects.psu_factor)
        within = max(sigma_squared - between / (tables.n - len(x)), 0)
        return DesignCovariance(within * matrix + inverse @ totals @ inverse, [APPROXIMATE])
    absorbed = [ABSORBED] * (effects.psu_factor is not None)
    if len(x) == len(z):
        return DesignCovariance(sigma_squared * matrix, absorbed)
    left_out = (model.coefficients(z) - model.coefficients(x)) @ model.outcome
    doubts = _doubts(float(left_out) / (sigma_squared * (tables.n - len(x))))
    return DesignCovariance(sigma_squared * matrix, [APPROXIMATE, *doubts, *absorbed])


def _doubts(share: float) -> list[Notice]:
    """`share` is the part of a model's residual variance that the terms which it leaves out would explain."""
    message = (
        f"The terms that are left out make up {share:.0%} of the residual variance, and their design effect is not "
        "known. The true errors may be half or twice these. Keep those terms, or ask the custodian to declare this fit."
    )
    return [Notice(code="doubtful_design_errors", message=message)] if share > _MOST_LEFT_OUT else []


def for_covariates(tables: Tables, names: list[str]) -> SurveyDesign | None:
    """The design of a table that is made from these, and has only some of their factors."""
    design = tables.design
    if design is None or design.effects is None:
        return design
    model, effects = FullModel.of_tables(tables), design.effects
    kept = model.independent(names)
    z, x = model.indicators.places(labels_of(effects.columns)), np.flatnonzero(kept)
    if z is None or (turn := _within(model, z, x)) is None or effects.psu_factor not in (None, *names):
        return design.model_copy(update={"effects": None})
    columns = [ModelColumn(term=term, level=level) for term, level in (model.indicators.labels[at] for at in x[1:])]
    matrix = (turn @ _matrix(effects, design) @ turn.T).tolist()
    return design.model_copy(update={"effects": effects.model_copy(update={"columns": columns, "matrix": matrix})})


def of_design(
    table: Tabulation,
    rows: Codes,
    sandwich: Sandwich,
    squares: Floats,
    classical: Floats,
    limits: Limits,
    spreads: Floats | None = None,
) -> DesignCovariance:
    """Of a model on the table's `rows`. `squares` is Σwss′, made with these `spreads` if not with the table's own."""
    if isinstance(table, RowTable) and table.units:
        return DesignCovariance(table.units.covariance(sandwich, rows), [])
    own = sandwich.scores.design
    design = table.design
    assert design is not None
    effects = design.effects
    if effects is None or not np.isfinite(squares).all():
        return rough(design, classical)
    cells = CellRows(table, limits)
    if spreads is not None:
        cells.spreads[rows] = spreads
    z = cells.indicators.places(labels_of(effects.columns))
    if z is None or (root := inverse_root(cells.design.gram(cells.counts)[np.ix_(z, z)])) is None:
        return rough(design, classical)
    residuals = cells.squared_residuals(z)
    width = int(own.kept.sum())
    grams = cells.design.gram(residuals)[np.ix_(z, z)], own.gram(residuals[rows]), squares[:width, :width]
    z_root, own_root, squares_root = map(inverse_root, grams)
    if z_root is None or own_root is None or squares_root is None:
        return rough(design, classical)
    colour = z_root @ np.linalg.inv(root)
    pure = residuals.sum() / (cells.counts.sum() - len(z)) * colour @ _matrix(effects, design) @ colour.T
    turn = own_root @ cells.cross(own, rows, residuals[rows])[:, z] @ z_root.T
    mean = np.trace(pure) / max(len(z) - _absorbed(cells, effects), 1)
    # The scores of other parameters share the design effects of the coefficients' as far as they are correlated.
    spread = squares[:, :width] @ squares_root.T @ turn
    matrix = sandwich.robust(spread @ (pure - mean * np.eye(len(z))) @ spread.T + mean * squares)
    # Only least squares on columns that span Z has the same sums of squares.
    is_exact = len(squares) == len(own_root) == len(z) and all(
        np.allclose(each, np.eye(len(z))) for each in (own_root @ squares @ own_root.T, turn @ turn.T)
    )
    return DesignCovariance(matrix, [APPROXIMATE] * (not is_exact) + [ABSORBED] * (effects.psu_factor in own.codes))


def rough(design: SurveyDesign, classical: Floats) -> DesignCovariance:
    return DesignCovariance(design.design_effect * classical, [_ROUGH])


def _matrix(effects: DesignEffects, design: SurveyDesign) -> Floats:
    return of_rank(np.array(effects.matrix), design.df)


def of_rank(effects: Floats, df: float | None) -> Floats:
    """Cutting the entries adds small eigenvalues of either sign. The true matrix has at most `df`, none negative."""
    sizes, directions = np.linalg.eigh((effects + effects.T) / 2)
    sizes[: max(len(sizes) - int(df or len(sizes)), 0)] = 0
    return np.asarray((directions * np.maximum(sizes, 0)) @ directions.T)


def _within(model: FullModel, z: Codes, x: Codes) -> Floats | None:
    """B, for columns X that Z spans. X′WX is taken as Z implies it, since rounded tables do not quite agree."""
    if (root := inverse_root(model.gram[np.ix_(z, z)])) is None:
        return None
    coordinates = model.gram[np.ix_(x, z)] @ root.T
    own_root = inverse_root(coordinates @ coordinates.T)
    return None if own_root is None else own_root @ coordinates


def _between_psus(model: FullModel, x: Codes, factor: str) -> tuple[Floats, float]:
    """The meat of the PSUs' mean residuals, G/(G − 1) Σ(x̄Σwe)(x̄Σwe)′, and the sum of squares that those explain."""
    psus = np.array(
        [at for at, (term, _) in enumerate(model.indicators.labels) if term == factor and model.gram[0, at]]
    )
    sizes = model.gram[0, psus]
    residuals = (model.outcome - model.gram @ model.coefficients(x))[psus]
    totals = model.gram[np.ix_(x, psus)] * (residuals / sizes)
    return totals @ totals.T * len(psus) / max(len(psus) - 1, 1), float(residuals**2 @ (1 / sizes))


def _absorbed(cells: CellRows, effects: DesignEffects) -> int:
    return len(cells.indicators.levels.get(effects.psu_factor or "", []))
