"""Where one dataset could be a subset of the other, their difference is a release too.

The difference D has the counts and sums of the one less those of the other. Its records are not known, so the rules on
dominance and isolation are applied to bounds: no value is outside the larger dataset's range, and none is further from
its group's mean than D's own sums of powers allow. A sum passes only if these prove it to.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tabreg.disclosure.differencing.copies import is_plain
from tabreg.disclosure.differencing.distance import count_tables
from tabreg.disclosure.differencing.footprint import TOTAL, VariablePrint
from tabreg.disclosure.differencing.matching import FactorLink, Matching, VariableLink
from tabreg.disclosure.differencing.pairs import Pairs
from tabreg.disclosure.rules.contributions import Contributions
from tabreg.disclosure.rules.leverage import HatMatrix
from tabreg.disclosure.rules.spread import ON_THE_LIMIT, Mask
from tabreg.documents.dataset import DatasetSpec, FactorSpec, NumericSpec, OutcomeSpec
from tabreg.documents.policy import Policy
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.sketch import recentred
from tabreg.tabulate.summary import PairwiseSummary

# The share of the larger dataset's own sum that is put down to rounding error when the smaller's is taken from it.
_RESIDUE = 1e-11
# A group that plainly lies in another may have a stray record for each so many buckets that they fill in common.
_IN_COMMON_A_STRAY = 10
_ANY_VALUE = (-np.inf, np.inf)


@dataclass(frozen=True)
class _Difference:
    """Of one variable in some pairs of groups."""

    variable: VariablePrint  # the new one
    count: Ints
    mean: Floats
    central: Floats  # (groups, 4) Σ(x − mean)ᵏ
    absolute: Floats
    low: Floats
    high: Floats

    @property
    def reach(self) -> Floats:
        """The largest that |x − mean| can be."""
        by_range = np.maximum(self.high - self.mean, self.mean - self.low)
        return np.asarray(np.fmin(by_range, self.by_moments))

    @property
    def by_moments(self) -> Floats:
        return np.asarray(np.fmin(self.central[:, 1] ** (1 / 2), self.central[:, 3] ** (1 / 4)))


def larger_side(matching: Matching, partitions: list[Pairs]) -> int:
    """1 if the new dataset could hold all the old, −1 if the old could hold all the new, and else 0."""
    sign = int(np.sign(matching.new.people - matching.old.people))
    for pairs in [Pairs(*matching.totals), *partitions] if sign else ():
        tables = [(pairs.old.count, pairs.new.count), *count_tables(matching, pairs)]
        for channel in matching.channels:
            (old, was_known), (new, is_known) = pairs.old.histograms(channel), pairs.new.histograms(channel)
            tables.append((old[was_known & is_known], new[was_known & is_known]))
        if any((sign * (new - old) < 0).any() for old, new in tables):
            return 0
        for link in _summed(matching):
            if (_central(matching, pairs, link)[1][:, 1] < 0).any():
                return 0
    return sign


def plainly_nested(matching: Matching, pairs: Pairs) -> Mask:
    """Whether the smaller group of each pair lies in the larger, as a fine column shows, whatever the rest do."""
    nested = np.zeros(len(pairs.new.count), np.bool_)
    sign = np.sign(pairs.new.count - pairs.old.count)[:, None]
    for channel in matching.fine_channels:
        (old, was_known), (new, is_known) = pairs.old.histograms(channel), pairs.new.histograms(channel)
        strays, in_common = (sign * (old - new)).clip(min=0).sum(axis=1), np.count_nonzero(np.minimum(old, new), axis=1)
        is_within = (strays < matching.threshold) & (_IN_COMMON_A_STRAY * strays <= in_common)
        nested |= was_known & is_known & is_within & is_plain(in_common, strays)
    return nested


def dominated(matching: Matching, pairs: Pairs, policy: Policy) -> Iterator[tuple[str, Mask]]:
    """For each variable, the pairs whose difference could have a sum that is nearly all a few records' own."""
    has_squares = pairs.old.table == pairs.new.table and pairs.new.table <= TOTAL
    has_squares |= all(side.products is None and not side.cells for side in (matching.old, matching.new))
    for link in _summed(matching):
        each = _difference(matching, pairs, link)
        count, variable = each.count, each.variable
        caps = np.repeat(np.maximum(-each.low, each.high)[:, None], 2, axis=1)
        raw = recentred(count, each.central[:, None], each.mean[:, None])[:, 0]
        if variable.is_two_valued and variable.range:
            highs = np.rint(count * (each.mean - variable.range[0]) / (variable.range[1] - variable.range[0]))
            fewer = np.minimum(highs, count - highs).clip(min=0).astype(np.int64)
            faulty = Contributions.counted(fewer).dominated(policy)
            yield variable.name, faulty | ((fewer > 0) & (fewer < policy.threshold) & matching.is_exact)
            continue
        faulty = Contributions.bounded(count, each.absolute, raw[:, 1], caps).dominated(policy)
        faulty &= np.isfinite(caps[:, 0]) | np.isfinite(raw[:, 1])
        if has_squares and variable.role != "weighted":
            squares = Contributions.bounded(count, raw[:, 1] * (each.absolute != 0), raw[:, 3], caps**2)
            # Sums of powers cannot tell two far records from one that is further, so a variance is tested for one.
            spread = each.central[:, 1] * (1 - 1 / np.maximum(count, 1))
            has_outlier = (each.reach**2 >= policy.dominance * spread) & (spread > 0) & (policy.dominance < 1)
            faulty |= (squares.dominated(policy) | has_outlier) & np.isfinite(caps[:, 0])
        yield variable.name, faulty


def isolates(matching: Matching, sign: int, policy: Policy, spec: DatasetSpec) -> bool:
    """Whether a record of the difference could have a leverage of `policy.leverage`. `spec` is the new dataset's."""
    old, new = matching.old, matching.new
    factors = {
        link.new: link
        for link in matching.same_factors
        if link.size > 1 and not (old.factors[link.old].is_outcome or new.factors[link.new].is_outcome)
    }
    numerics = {
        link.new: link
        for link in _summed(matching)
        if all(each.role == "numeric" and not each.is_a_factor for each in matching.prints(link))
        and old.products is not None
        and new.products is not None
        and matching.prints(link)[sign > 0].range
    }
    difference = _summary(matching, sign, list(factors.values()), list(numerics.values()), spec)
    return difference is not None and HatMatrix(difference).suspect(policy.leverage * ON_THE_LIMIT) is not None


def _summed(matching: Matching) -> list[VariableLink]:
    """The variables whose sums can be subtracted: also with other bounds, which may clip no one."""
    return [
        link
        for link in matching.variables
        if not link.line
        and all(each.channel and each.has_sums for each in matching.prints(link))
        and (link.kind != "related" or _is_unclipped(matching, link))
    ]


def _is_unclipped(matching: Matching, link: VariableLink) -> bool:
    old, new = matching.prints(link)
    sign = np.sign(matching.new.people - matching.old.people)
    before, after = matching.totals[0].histograms(old.channel)[0], matching.totals[1].histograms(new.channel)[0]
    return bool(old.scale == new.scale and before.any() and after.any() and (sign * (after - before) >= 0).all())


def _central(matching: Matching, pairs: Pairs, link: VariableLink) -> tuple[Floats, Floats]:
    """The difference's means, and its sums of powers about them."""
    centre, count = matching.prints(link)[1].centre, pairs.new.count - pairs.old.count
    old, new = pairs.old.powers(link.old, centre), pairs.new.powers(link.new, centre)
    powers = np.sign(count)[:, None] * (new - old)
    mean = powers[:, 0] / np.maximum(np.abs(count), 1)
    central = recentred(np.abs(count), powers[:, None], -mean[:, None])[:, 0]
    central[:, 1] *= np.abs(central[:, 1]) > _RESIDUE * (old + new)[:, 1]
    central[:, 3] = central[:, 3].clip(min=0) + _RESIDUE * np.abs(old + new)[:, 3]
    return centre + mean, central


def _difference(matching: Matching, pairs: Pairs, link: VariableLink) -> _Difference:
    old, new = matching.prints(link)
    change = pairs.new.count - pairs.old.count
    mean, central = _central(matching, pairs, link)
    central[:, 1] = central[:, 1].clip(min=0)
    before, after = pairs.old.absolute(link.old), pairs.new.absolute(link.new)
    absolute = np.abs(after - before)
    if new.range and new.range[0] * new.range[1] >= 0:
        absolute = np.where(np.isnan(absolute), np.abs(change * mean), absolute)
    absolute[absolute < _RESIDUE * after] = 0
    low, high = np.where(change[:, None] > 0, new.range or _ANY_VALUE, old.range or _ANY_VALUE).T
    return _Difference(new, np.abs(change), mean, central, absolute, low, high)


def _summary(
    matching: Matching, sign: int, factors: list[FactorLink], numerics: list[VariableLink], spec: DatasetSpec
) -> PairwiseSummary | None:
    """The covariates of the difference, with an outcome that is constant. None if a table is missing."""
    crosstabs = {}
    for (a, down), (b, across) in combinations(enumerate(factors), 2):
        if not (tables := matching.crosstabs(down, across)):
            return None
        crosstabs[a, b] = sign * (tables[1] - tables[0])
    origin = np.array([0, *(matching.prints(link)[1].centre for link in numerics)])
    every = [Pairs(*matching.totals), *(Pairs(*matching.levels(link)) for link in factors)]
    total, *by_level = (_moments(matching, pairs, numerics, origin) for pairs in every)
    products = np.zeros((len(origin),) * 2)
    for side, groups in enumerate(matching.totals if numerics else ()):
        own = [(link.old, link.new)[side] for link in numerics]
        sums = np.array([groups.powers(v, centre)[0, 0] for v, centre in zip(own, origin[1:], strict=True)])
        assert groups.footprint.products is not None
        raw = groups.footprint.products[np.ix_(own, own)] + np.outer(sums, sums) / groups.count[0]
        products[1:, 1:] += (2 * side - 1) * sign * raw
    products -= total.count[0] * np.outer(total.mean[0], total.mean[0])
    declared: dict[str, NumericSpec] = {each.name: each for each in spec.numerics}
    covariates = DatasetSpec.model_construct(
        name=spec.name,
        outcome=OutcomeSpec(name=spec.outcome.name),
        factors=[FactorSpec(name=matching.new.factors[link.new].name) for link in factors],
        numerics=[declared[matching.prints(link)[1].name] for link in numerics],
    )
    levels = [[""] * link.size for link in factors]
    return PairwiseSummary(covariates, levels, origin, total, products, by_level, crosstabs)


def _moments(matching: Matching, pairs: Pairs, numerics: list[VariableLink], origin: Floats) -> Moments:
    count = np.abs(pairs.new.count - pairs.old.count)
    moments, held = Moments.empty(len(count), len(origin)), count > 0
    moments.count[:] = moments.weight[:] = count
    moments.largest[held, 0] = moments.smallest[held, 0] = 0
    for v, link in enumerate(numerics, 1):
        each = _difference(matching, pairs, link)
        moments.mean[held, v] = each.mean[held] - origin[v]
        moments.squares[held, v] = np.nan_to_num(each.central[held, 1])
        moments.largest[held, v] = np.fmin(each.high, each.mean + each.by_moments)[held, None]
        moments.smallest[held, v] = np.fmax(each.low, each.mean - each.by_moments)[held, None]
    return moments
