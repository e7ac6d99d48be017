"""Design-based errors for least squares on pairwise tables, in place of the classical ones."""

import numpy as np

from tabreg.documents.tables import Tables
from tabreg.estimate.arrays import Floats
from tabreg.estimate.models.linear.solution import Solution
from tabreg.estimate.survey.effects import from_tables
from tabreg.estimate.survey.indicators import labels_in


def use_design(solution: Solution, tables: Tables) -> None:
    size, inverse = solution.model.size, solution.inverse
    df = solution.n - size
    sigma_squared = solution.residual / df if df > 0 else np.nan
    found = from_tables(tables, labels_in(solution.model), inverse, sigma_squared)

    def sandwich_at(coefficients: Floats, share: float) -> Floats:
        """Another residual is taken to have the same design effects."""
        gap = share * solution.estimates - coefficients
        return found.matrix * (share**2 + gap @ np.linalg.solve(inverse, gap) / solution.residual)

    solution.warnings += found.warnings
    solution.design_df = tables.design.df if tables.design else None
    solution.sandwich_at = sandwich_at
    solution.replace_sampling(found.matrix, "design")
