"""Wald tests of whole terms. Each is tested given every term that does not contain it (type II), in any coding.

The hypothesis Lθ = 0 has the statistic (Lθ)′(LVL′)⁻¹(Lθ). For a term inside an interaction, L picks its coefficients as
the model without that interaction would estimate them (Fox 2016, Applied Regression Analysis, section 8.2.5).
"""

import numpy as np

from tabreg.estimate.arrays import Codes, Flags, Floats, inverse_root
from tabreg.estimate.design.model import Model

# A covariance matrix with a variance inflation above this is singular but for rounding error.
_SINGULAR = 1e11


def wald(values: Floats, covariance: Floats) -> float:
    """v'V⁻¹v, or NaN if V is singular, as it is with fewer clusters than restrictions."""
    root = inverse_root(covariance)
    if root is None or not len(values) or ((root * root) @ covariance.diagonal()).max() > _SINGULAR:
        return np.nan
    return float(np.square(root @ values).sum())


def term_statistics(model: Model, estimates: Floats, inverse: Floats, covariance: Floats) -> tuple[Codes, Floats]:
    """Degrees of freedom and χ² for each term but the intercept. `inverse` is the inverse of the information."""
    terms, owners = len(model.basis.terms), model.owners
    if len(model.basis.terms[-1]) <= 1 and not model.null.size and covariance is inverse:
        # One factorisation serves all the terms, since each is then a block on the diagonal.
        root = inverse_root(inverse * (owners == owners[:, None]))
        if root is not None:
            statistics = np.bincount(owners, np.square(root @ estimates), terms)
            return np.bincount(owners, minlength=terms)[1:], np.asarray(statistics[1:], np.float64)
    hypotheses = term_hypotheses(model, inverse)
    sizes = np.array([len(rows) for rows in hypotheses], np.intp)
    return sizes, np.array([wald(rows @ estimates, rows @ covariance @ rows.T) for rows in hypotheses])


def term_columns(model: Model) -> list[tuple[Flags, Flags]]:
    """For each term but the intercept: the parameters that it spans, and those of the terms that it is tested given."""
    basis = model.basis
    spans = np.zeros((len(basis.terms), basis.size), bool)
    for term in set(model.owners.tolist()):
        for key in basis.term_keys[term]:
            spans[term, basis.blocks[key].span] = True
    # A later term that is partly collinear with this one contains it, as states do regions.
    involved, blamed = spans @ (model.null != 0), spans[:, ~model.kept].argmax(axis=0)
    columns = []
    for term, names in enumerate(basis.terms[1:], 1):
        containing = np.array([set(names) <= set(other) for other in basis.terms])
        containing[blamed[involved[term] & (blamed > term)]] = True
        columns.append((spans[term, model.kept], spans[~containing].any(axis=0)[model.kept]))
    return columns


def term_hypotheses(model: Model, inverse: Floats) -> list[Floats]:
    """For each term but the intercept, the combinations of the parameters that are zero if it has no effect."""
    hypotheses = []
    for own, others in term_columns(model):
        tested, left_out = np.flatnonzero(own & ~others), np.flatnonzero(~own & ~others)
        rows = np.zeros((len(tested), model.size))
        rows[np.arange(len(tested)), tested] = 1
        if len(left_out):
            across = inverse[np.ix_(left_out, tested)]
            rows[:, left_out] = -np.linalg.solve(inverse[np.ix_(left_out, left_out)], across).T
        hypotheses.append(rows)
    return hypotheses
