"""What private releases have cost together.

A budget belongs to a population, or else to a dataset's name. Every private release that has gone out under either is
charged to it, and every budget that was declared with one still binds, whatever has been deleted since.
"""

from collections.abc import Sequence
from math import fsum

from tabreg.disclosure.protection.private.noise import composed_epsilon, unit_scale_for
from tabreg.documents.dataset import Budget, DatasetSpec
from tabreg.documents.errors import StateError
from tabreg.documents.release import PrivateProtection


def shares_budget(spec: DatasetSpec, dataset: str, population: str | None) -> bool:
    """Whether a dataset of this name and population draws on the budget of `spec`."""
    if spec.population and population:
        return spec.population == population
    return spec.name == dataset


def charge(budget: Budget | None, earlier: Sequence[PrivateProtection], protection: PrivateProtection) -> None:
    """Refuses a release that the budget cannot pay for."""
    cost_of(protection)
    if budget is None or (total := _total([*earlier, protection], budget.delta)) <= budget.epsilon:
        return
    detail = (
        f"This release would bring ε to {total:.4g} at δ = {budget.delta:g}, past its budget of {budget.epsilon:g}; "
        f"{_total(earlier, budget.delta):.4g} is spent on this population, or under this dataset's name. Ask for a "
        "smaller ε if any is left, with a δ no larger than the budget's."
    )
    raise StateError("budget_exhausted", detail)


def spent(budget: Budget | None, earlier: Sequence[PrivateProtection]) -> Budget | None:
    """A guarantee that holds for all the releases together."""
    if not earlier:
        return None
    delta = budget.delta if budget else max(protection.delta for protection in earlier)
    # Releases from before there was a cap may have cost more than any budget can declare.
    return Budget.model_construct(epsilon=_total(earlier, delta), delta=delta)


def cost_of(protection: PrivateProtection) -> float:
    """As `noise` keeps it."""
    return unit_scale_for(protection.epsilon, protection.delta)


def _total(releases: Sequence[PrivateProtection], delta: float) -> float:
    """The ε of their composition under zCDP, but never less than the sum of their εs, as a custodian would count."""
    if not releases:
        return 0.0
    # Rounded, so that 0.1 three times is 0.3. The guarantee rests on the other figure, which is not.
    plain = float(f"{fsum(protection.epsilon for protection in releases):.15g}")
    return max(plain, composed_epsilon(map(cost_of, releases), delta))
