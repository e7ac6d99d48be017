"""What each kind of outcome makes of a row's value: a state to be counted, a number to be measured, or both."""

import numpy as np

from tabreg.documents.dataset import OutcomeSpec
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.summary import AT_LOWER, AT_UPPER, BETWEEN


def classify(values: Floats, outcome: OutcomeSpec) -> tuple[Ints | None, Floats | None]:
    """Each row's position in `outcome.states` if there are any, and its value if the outcome is measured."""
    if outcome.categories or outcome.bracket_labels:
        return values.astype(np.int64), None
    if outcome.brackets:
        return interval_of(values, outcome.brackets, outcome.closed), None
    if outcome.limits:
        lower, upper = censoring_range(outcome)
        return np.select([values <= lower, values >= upper], [AT_LOWER, AT_UPPER], BETWEEN), values.clip(lower, upper)
    return None, values


def censoring_range(outcome: OutcomeSpec) -> tuple[float, float]:
    lower, upper = (outcome.limits.lower, outcome.limits.upper) if outcome.limits else (None, None)
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def interval_of(values: Floats, cuts: list[float], closed: str) -> Ints:
    return np.searchsorted(cuts, values, "right" if closed == "left" else "left")
