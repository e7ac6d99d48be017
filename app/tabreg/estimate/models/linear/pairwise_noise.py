"""The noise in the moment matrix Ω of private pairwise tables.

Ω is over the constant, every level's dummy, the outcome and the numeric covariates. Making the tables consistent splits
their noise into uncorrelated parts: that of n; of each margin's departure from n/k; of each cross-tabulation's
interaction; of each variable's total; of its level sums' departures from total/k; and of the products.
"""

from collections.abc import Mapping

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.documents.noise import NoisyMoments
from tabreg.estimate.arrays import Floats
from tabreg.estimate.models.linear.pairwise import Pairwise


def count_variances(sizes: Mapping[str, int]) -> tuple[float, dict[str, float]]:
    """Of n, and of each factor's margin, over that of one measured count. `sizes` has every factor's levels."""
    singles = sum(1 / size for size in sizes.values())
    if len(sizes) < 2:
        return 1 / (singles or 1), dict.fromkeys(sizes, 1.0)
    pairs = (singles**2 - sum(1 / size**2 for size in sizes.values())) / 2
    return 1 / pairs, {name: 1 / (singles - 1 / size) for name, size in sizes.items()}


class PairwiseNoise:
    def __init__(self, data: Pairwise, count_sd: float, moments: NoisyMoments):
        self.data, self.moments = data, moments
        sums = moments.level_sums
        if not all(sums.values()) or any(len(sums.get(each.name, ())) != len(each.levels) for each in data.factors):
            raise InputError("invalid_noise", "`noise.moments` does not match the levels. Post the release unchanged.")
        # Every factor that was measured sharpens the margins and totals, whether or not the model uses it.
        of_n, of_margins = count_variances({name: len(rows) for name, rows in sums.items()})
        self.count_variance = count_sd**2
        self.n_variance = self.count_variance * of_n
        self.total_variance = moments.sum_sd**2 / (sum(1 / len(rows) for rows in sums.values()) or 1)
        self.margin_variances = self.count_variance * np.array([of_margins[name] for name in data.spans])

    def moment_matrix(self) -> Floats:
        data, moments = self.data, self.moments
        variables = [0, *(1 + position for position in data.numerics)]
        rows = [*moments.sums, *(row for name in data.spans for row in moments.level_sums[name])]
        sums, products = np.array(rows)[:, variables], np.array(moments.products)[np.ix_(variables, variables)]
        counts = np.pad(data.joint + np.diag(data.counts), (1, 0))
        counts[0] = counts[:, 0] = np.append(data.tables.n, data.counts)
        return np.block([[counts, sums], [sums.T, (products + products.T) / 2]])

    def errors(self, omega: Floats) -> Floats:
        """The size of the noise in n, and in each column's centred sum of squares."""
        member = self.data.membership
        levels = member @ np.maximum(self.margin_variances, self.count_variance)
        means = np.clip(omega[0, len(member) + 1 :] / max(omega[0, 0], 1), -1, 1)
        variables = (
            (self.moments.product_sd or 1) ** 2 + 4 * means**2 * self.total_variance + means**4 * self.n_variance
        )
        return np.asarray(np.sqrt(np.concatenate([[self.n_variance], levels, variables])))

    def covariance(self, weights: Floats) -> Floats:
        """The covariance of the noise in Ω @ weights, followed by that in n and the margins, padded with zeros."""
        member, size = self.data.membership, len(weights)
        levels, factors = member.shape
        dummies, spread = slice(1, levels + 1), member / member.sum(axis=0)
        # In these coordinates each dummy is less 1/k, which separates the parts. `back` undoes that.
        centring, back = np.eye(size), np.eye(size)
        centring[dummies, dummies] -= member @ spread.T
        back[dummies, 0] = even = spread.sum(axis=1)
        moved = centring @ back.T @ weights

        # n and the margins stand in several places in Ω, so their derivatives are written out.
        slopes = np.zeros((2, size, levels + 1))
        slopes[0, 0], slopes[0, dummies, 0] = moved[: levels + 1], moved[dummies] * even
        slopes[0, dummies, 1:] = np.diag(moved[0] + moved[dummies])
        slopes[1, : levels + 1] = np.eye(levels + 1)
        scales = np.sqrt(np.append(self.n_variance, member @ self.margin_variances))
        shared = (back @ centring @ slopes @ centring[: levels + 1, : levels + 1] * scales).reshape(2 * size, -1)
        covariance = shared @ shared.T

        # Every other part stands in one block of Ω and in its mirror image.
        groups = np.concatenate([[0], 1 + member @ np.arange(factors), np.arange(size - levels - 1) + factors + 1])
        groups = groups.astype(np.intp)
        variances = self._block_variances(factors, size - levels - 1)
        own = variances @ np.bincount(groups, moved**2)
        np.fill_diagonal(variances, 0)
        rest = centring * own[groups] + variances[np.ix_(groups, groups)] * np.outer(moved, moved)
        covariance[:size, :size] += back @ rest @ back.T
        return np.asarray(covariance)

    def _block_variances(self, factors: int, variables: int) -> Floats:
        """For each pair among the constant, the factors and the variables."""
        first, moments = factors + 1, self.moments
        variances = np.zeros((first + variables,) * 2)
        variances[1:first, 1:first] = self.count_variance * (1 - np.eye(factors))
        variances[0, first:] = variances[first:, 0] = self.total_variance
        variances[1:first, first:] = variances[first:, 1:first] = moments.sum_sd**2
        variances[first:, first:] = (moments.product_sd or 0) ** 2
        variances[first, first] = moments.square_sd**2
        return variances
