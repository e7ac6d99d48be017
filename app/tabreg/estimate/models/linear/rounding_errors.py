"""The errors that rounding leaves in the centred sums of products S of consistent pairwise tables.

S is over every level's dummy and then the variables. With d_a a level's means less the overall ones, δ_a the cuts in
them, and weights w whose levels' parts sum to zero over each factor's cases, the error of Sw is, to first order,

    at level a:        Σ_b Δn_ab w_b + Δn_a (w_a + d_a′w_v) + n_a δ_a′w_v,   less its share of the factor's total
    at the variables:  Σ_a (Δn_a d_a + n_a δ_a) w_a + Δ(nC) w_v,             where C is their covariance matrix.

A release may also give the covariances W within one factor's levels. The variables' block is then nW + Σ n_a d_a d_a′
over those levels, in place of nC. Its errors then cancel those of the levels in any fit that has the factor.
"""

from collections.abc import Iterator

import numpy as np

from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.models.linear.pairwise import Pairwise
from tabreg.estimate.rounding.margins import ConsistentCounts, RoundedCrosstab
from tabreg.estimate.rounding.means import MeanErrors


class RoundingErrors:
    def __init__(self, data: Pairwise, counts: ConsistentCounts, means: MeanErrors, deviations: Floats, scales: Floats):
        """`deviations` is d, as (levels, variables). The variables of S are the published ones times `scales`."""
        self.data, self.consistent, self.means = data, counts, means
        self.deviations = deviations * scales
        # From the weights of the model's variables to those of all that were published.
        names = [data.variable_name(v) for v in range(len(scales))]
        self.published = scales * np.array([[each == name for name in names] for each in means.names]).reshape(
            -1, len(names)
        )
        self.chain = self.published.T @ means.chain
        self.cuts = np.vstack([np.zeros((0, len(means.names))), *(means.by_level[name] for name in data.spans)])
        self.pooled = max(
            means.within.keys() & data.spans, key=lambda name: (len(means.by_level[name]), name), default=None
        )
        self.covariances = self.published.T @ means.within.get(self.pooled or "", means.covariances) @ self.published
        self._product_errors = means.within_errors if self.pooled else means.product_errors
        self._is_pooled = np.zeros((len(data.counts), 1))
        self._is_pooled[data.spans[self.pooled] if self.pooled else []] = 1
        places = np.arange(len(counts.margin_covariance))
        margins = np.concatenate([*(places[counts.spans[name]] for name in data.spans), places[-1:]])
        self.margin_covariance = counts.margin_covariance[np.ix_(margins, margins)]
        self.shares = data.counts / (data.membership @ (data.counts @ data.membership))

    def centred(self, weights: Floats) -> Floats:
        """Columns of weights, each moved so that its levels sum to zero over the cases. That leaves Sw as it is."""
        member, levels = self.data.membership, len(self.shares)
        return np.vstack([weights[:levels] - member @ ((member.T * self.shares) @ weights[:levels]), weights[levels:]])

    def corrected(self, products: Floats) -> Floats:
        """S with no bias, and with W where there is one."""
        levels = len(self.shares)
        products = products.copy()
        if self.pooled:
            between = self.deviations.T @ (self.deviations * self._is_pooled * self.data.counts[:, None])
            products[levels:, levels:] = (self.data.tables.n - 1) * self.covariances + between
        return products + self._bias()

    def _bias(self) -> Floats:
        """What to add to S so that the sums of products within each factor's levels have no bias.

        Fitting a level takes s_a s_a′/n_a from them, where s_a has the level's sums. Errors in s_a add their covariance
        to that square. With many small levels it mounts up, as measurement error does (Fuller 1987, section 2.2).
        """
        counts, levels = self.data.counts, len(self.shares)
        bias = np.zeros((levels + len(self.chain),) * 2)
        bias[levels:, levels:] = self.chain * (counts @ (self.cuts * (1 - self._is_pooled))) @ self.chain.T
        for table, rows, columns in self._crosstabs():
            for variances, own, other in ((table.variances, rows, columns), (table.variances.T, columns, rows)):
                # A level's cells are known to sum to its count.
                weighted = variances / np.maximum(counts[own], 1)[:, None]
                totals = np.maximum(variances.sum(axis=1, keepdims=True), np.finfo(np.float64).tiny)
                bias[np.ix_(other, other)] += np.diag(weighted.sum(axis=0)) - weighted.T @ (variances / totals)
        return bias

    def covariance(self, weights: Floats) -> Floats:
        """Of the errors in Sw, then in n times the mean of w′z, then in the margins and n."""
        counts, levels = self.data.counts, len(self.shares)
        on_levels, on_variables = np.split(self.centred(weights[:, None])[:, 0], [levels])
        size = len(weights) + 1
        dummies, variables = slice(levels), slice(levels, size - 1)
        own, slopes = np.zeros((size, size)), np.zeros((size, levels + 1))
        for table, rows, columns in self._crosstabs():
            # The cells' slopes G, as GVR′ and GVG′.
            by_row, by_column = table.variances * on_levels[columns], table.variances.T * on_levels[rows]
            sums = np.block([[np.diag(by_row.sum(axis=1)), by_row], [by_column, np.diag(by_column.sum(axis=1))]])
            across = by_row * on_levels[rows, None]
            squares = [[np.diag(by_row @ on_levels[columns]), across], [across.T, np.diag(by_column @ on_levels[rows])]]
            block = np.ix_(*[np.append(rows, columns)] * 2)
            carried = sums @ table.precision
            slopes[block] += carried
            own[block] += np.block(squares) - carried @ sums.T
        slopes[dummies, dummies] += np.diag(on_levels + self.deviations @ on_variables)
        pooled = self.deviations * self._is_pooled
        on_sums = on_levels + pooled @ on_variables
        slopes[variables, dummies] = self.deviations.T * on_sums
        slopes[variables, -1] = self.covariances @ on_variables
        slopes[-1, dummies] = on_levels

        through = on_variables @ self.chain
        cuts = counts[:, None] ** 2 * self.cuts
        at_levels = cuts @ through**2
        across = (cuts * through * on_sums[:, None]) @ self.chain.T
        own[dummies, dummies] += np.diag(at_levels)
        own[dummies, variables] = across + at_levels[:, None] * pooled
        own[variables, dummies] = own[dummies, variables].T
        products = self.means.n * self.published.T @ self._product_errors(self.published @ on_variables)
        own[variables, variables] = self.chain * (on_sums**2 @ cuts) @ self.chain.T + products @ products.T
        own[variables, variables] += pooled.T @ own[dummies, variables] + across.T @ pooled
        own[-1, -1] = self.means.n**2 * (self.means.overall @ through**2)

        own, slopes = self._less_shares(self._less_shares(own).T), self._less_shares(slopes)
        carried = slopes @ self.margin_covariance
        return np.block([[own + carried @ slopes.T, carried], [carried.T, self.margin_covariance]])

    def to_scores(self, positions: Codes, shares: Floats) -> Floats:
        """From the errors that `covariance` covers to those of X′Zw, where X has the columns at these `positions` of
        [1, levels, variables], each with its share of the constant."""
        size = 1 + len(self.shares) + len(self.chain)
        scores = np.eye(size, size + len(self.shares) + 1, -1)[positions]
        scores[:, size - 1] = shares[positions]
        return scores

    def form_variances(self, weights: Floats) -> Floats:
        """The variance of w′Sw for each column w. It is w′ times `covariance`(w) times w, for many w at once."""
        on_levels, on_variables = np.split(self.centred(weights), [len(self.shares)])
        variances = np.zeros(weights.shape[1])
        pooled = self._is_pooled * (self.deviations @ on_variables)
        slopes = on_levels * (on_levels + 2 * self.deviations @ on_variables) + pooled**2
        for table, rows, columns in self._crosstabs():
            first, second = on_levels[rows], on_levels[columns]
            sums = 2 * np.vstack([first * (table.variances @ second), second * (table.variances.T @ first)])
            carried = table.precision @ sums
            slopes[np.append(rows, columns)] += carried
            variances += 4 * (first**2 * (table.variances @ second**2)).sum(axis=0) - (carried * sums).sum(axis=0)
        slopes = np.vstack([slopes, (on_variables * (self.covariances @ on_variables)).sum(axis=0)])
        variances += (slopes * (self.margin_covariance @ slopes)).sum(axis=0)
        cuts = self.cuts @ (self.chain.T @ on_variables) ** 2
        variances += 4 * ((self.data.counts[:, None] * (on_levels + pooled)) ** 2 * cuts).sum(axis=0)
        products = [each @ self._product_errors(each) for each in (self.published @ on_variables).T]
        return np.asarray(np.maximum(variances, 0) + [self.means.n**2 * (each @ each) for each in products])

    def _less_shares(self, errors: Floats) -> Floats:
        member, levels = self.data.membership, len(self.shares)
        return np.vstack(
            [errors[:levels] - self.shares[:, None] * (member @ (member.T @ errors[:levels])), errors[levels:]]
        )

    def _crosstabs(self) -> Iterator[tuple[RoundedCrosstab, Codes, Codes]]:
        """Those of the model, each with the places of its rows and columns among the model's levels."""
        spans, places = self.data.spans, np.arange(len(self.shares))
        for (rows, columns), table in self.consistent.crosstabs.items():
            if rows in spans and columns in spans:
                yield table, places[spans[rows]], places[spans[columns]]
