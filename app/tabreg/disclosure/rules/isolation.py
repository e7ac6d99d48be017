"""Every record's leverage hᵢ = xᵢ′(X′X)⁻xᵢ must be under `leverage`.

X holds every dummy and numeric covariate. A release gives X′y, and so a′y for each a = Xc. Record i has the weight
aᵢ² / Σaⱼ² in such a sum, and the largest that any c gives it is hᵢ (Cauchy and Schwarz). So at hᵢ = 1 its outcome can
be read off, and a sum over k records gives each at least 1/k. In a `cells` release hᵢ is 1 over the cell's count.
"""

from collections.abc import Iterator

import numpy as np

from tabreg.disclosure.counts import cells_table
from tabreg.disclosure.findings import Fault, cell_name
from tabreg.disclosure.rules.case import Case
from tabreg.disclosure.rules.identity import near_identity
from tabreg.disclosure.rules.spread import ON_THE_LIMIT, Mask
from tabreg.documents.base import listed
from tabreg.documents.checking import RuleMargin
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding
from tabreg.tabulate.summary import CellsSummary

# Of the logarithm of the range in which the report's bound lies. Each is a search, and four leave some tens of percent.
_HALVINGS = 4


def findings(case: Case) -> Iterator[Finding]:
    shown, policy = case.shown, case.policy
    if isinstance(shown, CellsSummary):
        count = shown.cells.count
        fault = Fault("isolation", "has a count of {count}, so few that its mean singles them out.")
        isolated = is_isolating(count, policy) & shown.has_mean & (count >= policy.threshold)
        yield from fault.at(cells_table(shown), isolated)
    elif policy.leverage < 1:
        yield from _in_pairwise_tables(case)


def margins(case: Case) -> Iterator[RuleMargin]:
    shown, limit = case.shown, case.policy.leverage
    if limit == 1:
        return
    if isinstance(shown, CellsSummary):
        bound = 1 / shown.cells.count[shown.has_mean].min() if shown.has_mean.any() else None
    else:
        # The mean leverage is the rank over N, so the largest lies between that and the limit.
        mean, bound = case.hat.rank / shown.people, limit
        for _ in range(_HALVINGS):
            middle = (mean * bound) ** 0.5
            mean, bound = (middle, bound) if case.hat.suspect(middle) else (mean, middle)
        bound = min(bound, shown.leverages.largest) if shown.leverages else bound
    measure = "A bound on the largest leverage"
    yield RuleMargin(rule="isolation", measure=measure, value=bound, passes="at most", limit=limit)


def is_isolating(records: np.ndarray, policy: Policy) -> Mask:
    """Whether the mean of so many records gives each too high a leverage."""
    return np.asarray((records * policy.leverage * ON_THE_LIMIT <= 1) & (policy.leverage < 1))


def _in_pairwise_tables(case: Case) -> Iterator[Finding]:
    limit = case.policy.leverage * ON_THE_LIMIT
    suspect = case.hat.suspect(limit)
    if suspect is None:
        return
    spec = case.shown.spec
    known = case.hat.summary.leverages
    # Without any one of these the rule is met.
    enough = [each.name for each in spec.numerics if known and known.largest_without(each.name) <= limit]
    numerics = enough or [spec.numerics[i].name for i in suspect.numerics]
    if identity := near_identity(case.hat.summary, numerics):
        variables, equation = identity
        message = (
            f"{equation} holds closely for nearly every record, so the published sums would single out the few that "
            f"depart from it. Leave out {variables[0]!r}, which the others all but give."
        )
        yield Finding(rule="isolation", blocking=True, message=message, variables=variables)
        return
    factors = [spec.counted_factors[i].name for i in suspect.levels]
    levels = [case.shown.levels[i][level] for i, level in suspect.levels.items()]
    traits = [cell_name(factors, levels)] if factors else []
    traits += [f"an extreme value of {listed(numerics)}"] if numerics else []
    message = (
        f"A record with {' and '.join(traits) or 'a rare combination of the variables'} could be singled out by "
        f"the published sums: its leverage cannot be shown to be under {case.policy.leverage:.3g} "
        f"(the bound is {min(suspect.bound, 1):.2g})."
    )
    yield Finding(rule="isolation", blocking=True, message=message, factors=factors, levels=levels, variables=numerics)
