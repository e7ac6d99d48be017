"""Array types, and finding the columns that add nothing to those before them."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]
Flags = NDArray[np.bool_]

# Rounding error in sums of products reaches about 1e-13 of their size.
COLLINEAR = 1e-12
# A column's part in a dependence is rounding error if it is below this share of the dependent column's length.
_NO_PART = 1e-7
# A sum is 0 if it is below this share of its terms' sizes. That is about √ε, as the terms come from solving equations.
_CANCELLED = 1e-8


def inverse_root(matrix: Floats) -> Floats | None:
    """The lower triangle R with R'R = inverse(matrix), or None if the matrix is not positive definite."""
    if not len(matrix):
        return matrix
    root, failed = lapack.dpotrf(matrix, lower=1, clean=1)
    return None if failed else np.asarray(lapack.dtrtri(root, lower=1, overwrite_c=1)[0])


def independent_columns(gram: Floats) -> Flags:
    """From X'X, marks the columns of X that are not combinations of earlier ones.

    It is Cholesky's factorisation, one column at a time, passing over a column whose 1 − R² on those before it is 0.
    """
    kept = gram.diagonal() > 0
    filled = np.flatnonzero(kept)
    scale = gram.diagonal()[filled] ** -0.5
    unit = (gram if kept.all() else gram[np.ix_(filled, filled)]) * scale * scale[:, None]
    root = inverse_root(unit)
    if root is not None and (np.einsum("ij,ij->i", root, root) < 1 / COLLINEAR).all():
        return kept
    root, chosen = np.zeros_like(unit), np.zeros(len(unit), np.intp)
    rank = 0
    for column in range(len(unit)):
        projection = root[:rank, :rank] @ unit[column, chosen[:rank]]
        slopes = projection @ root[:rank, :rank]
        residual = 1 - projection @ projection
        # The error in a residual grows with the slopes that produced it.
        if residual > COLLINEAR * (1 + slopes @ slopes):
            root[rank, : rank + 1] = np.append(-slopes, 1) / np.sqrt(residual)
            chosen[rank] = column
            rank += 1
        else:
            kept[filled[column]] = False
    return kept


def null_space(gram: Floats, kept: Flags) -> Floats:
    """For each column that is not kept, a vector z with Xz = 0 that is 1 at that column."""
    null = np.zeros((len(kept), len(kept) - np.count_nonzero(kept)))
    if null.size:
        norms = np.sqrt(np.abs(gram.diagonal()))
        slopes = np.linalg.solve(gram[np.ix_(kept, kept)], gram[np.ix_(kept, ~kept)])
        slopes[np.abs(slopes) * norms[kept, None] <= _NO_PART * norms[~kept]] = 0
        null[kept], null[~kept] = -slopes, np.eye(null.shape[1])
    return null


def cleaned_product(left: Floats, right: Floats) -> Floats:
    """left @ right, with exact zeros where only rounding error is left."""
    product = left @ right
    return np.where(np.abs(product) > _CANCELLED * (np.abs(left) @ np.abs(right)), product, 0.0)


def sums(codes: Codes, values: Floats, size: int = 0) -> Floats:
    return np.asarray(np.bincount(codes, values, size), np.float64)


def weighted_quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    """For each share, the lowest value with at least that share of the weight at or below it. NumPy 1 has none."""
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    return values[order].take(np.searchsorted(below / below[-1], shares), mode="clip")
