"""How finely the figures of the second reading are published.

Take a parameter that rests on nⱼ records: those of its level, or the events among them. A typical record moves its
estimate by 1/√nⱼ of a standard error, and the entry (j, k) of a whitened matrix by 1/√(nⱼnₖ). A step is some records'
worth of that: two in a rounded release, as for a rounded mean, or the rounding's base if the figure counts events.
An exact release has the finest step, unless its entries are so many that they might be solved for the records.
"""

from dataclasses import dataclass

import numpy as np

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.protection.precision import coarse_steps, cut
from tabreg.documents.policy import Policy
from tabreg.documents.release import RoundedProtection
from tabreg.documents.survey import DeclaredModel, DesignEffects, ModelColumn
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.moments import Floats
from tabreg.tabulate.summary.figures import Exposure, ModelFigures

# Two decimals keep standard errors within about 0.4% of those on the rows, and estimates within 0.02 of an error.
FINEST_STEP = 0.01
# The least step, in typical records, at which one record more or less explains a figure as well.
_RECORDS_A_STEP = 2
# With weights or a numeric covariate no count can be worked back from a model, so its steps need not grow past these.
_COARSEST_ESTIMATE = 0.5
_COARSEST_ENTRY = 0.2
# A design effect, which is about 1, is of no use once it is cut to a larger step.
_COARSEST_EFFECT = 0.5


def is_too_coarse(exposure: Exposure, candidate: Candidate) -> bool:
    """Whether hiding the number of events in the smallest level would leave nothing of its design effect."""
    if not isinstance(candidate.protection, RoundedProtection):
        return False
    shown = candidate.shown
    counts = np.concatenate([[shown.people], *map(shown.level_counts, range(len(shown.spec.factors)))])
    return bool(candidate.protection.base * exposure.of_event > _COARSEST_EFFECT * counts[counts > 0].min())


@dataclass(frozen=True)
class Precision:
    content: Tables | Tabulation  # as published, so that no step depends on an exact count
    people: int
    policy: Policy

    def df(self, df: float) -> float:
        """Where most records are their own PSUs, the degrees of freedom would tell how many records there are."""
        if self.content.rounding and df > self.people / 2:
            return round(self.content.people * round(df / self.people, 1))
        return df

    def effects(self, effects: DesignEffects, exposure: Exposure) -> DesignEffects:
        sizes = self._sizes(effects.columns)
        steps = _steps(self._records(len(sizes), exposure.of_event), sizes)
        steps = np.maximum(steps, _steps(exposure.in_cells * _in_cells(effects.columns, len(sizes)), sizes))
        return effects.model_copy(update={"matrix": _cut_entries(np.array(effects.matrix), steps).tolist()})

    def model(self, figures: ModelFigures) -> DeclaredModel:
        fit = figures.fit
        root, information = np.array(figures.root), np.array(fit.information)
        people, sizes = self._parameter_sizes(figures)
        records = self._records(len(sizes), float(figures.counts_events or figures.exposure.of_event > 0))
        of_estimates = coarse_steps(np.maximum(records / np.sqrt(sizes), FINEST_STEP))
        of_entries = _steps(records, sizes)
        if self.content.is_weighted or any(column.level is None for column in fit.columns):
            of_estimates = np.minimum(of_estimates, _COARSEST_ESTIMATE)
            of_entries = np.minimum(of_entries, _COARSEST_ENTRY)
        changes = {
            "estimates": _cut_in_turn(np.array(fit.estimates), root, of_estimates).tolist(),
            "precision": of_estimates.round(2).tolist(),
            "information": _cut_information(information, of_entries).tolist(),
            "df": fit.df and max(self.df(fit.df), 1),
        }
        if fit.effects:
            of_cells = _steps(figures.exposure.in_cells * _in_cells(fit.columns, len(people)), people)
            changes["effects"] = _cut_entries(np.array(fit.effects), np.maximum(of_entries, of_cells)).tolist()
        return fit.model_copy(update=changes)

    def _records(self, parameters: int, of_event: float) -> float:
        """In a step. `of_event` is how many typical records an event is worth, or 0 if no event is counted."""
        if self.content.rounding:
            return max(_RECORDS_A_STEP, self.content.rounding.base * of_event)
        return _RECORDS_A_STEP if parameters**2 / 2 > self.policy.leverage * self.content.people else 0

    def _sizes(self, columns: list[ModelColumn]) -> Floats:
        """The people of the constant and of each column. An interaction's cell has at least the threshold."""
        counts = {
            term: self.content.people_by_level(term)
            for term in {each.term for each in columns if each.level is not None}
        }
        everyone = self.content.people
        sizes = [
            everyone if each.level is None else counts[each.term].get(each.level, self.policy.threshold)
            for each in columns
        ]
        return np.maximum([everyone, *sizes], 1.0)

    def _parameter_sizes(self, figures: ModelFigures) -> tuple[Floats, Floats]:
        """The people behind each of a model's parameters, and the records that it rests on."""
        fit = figures.fit
        own, of_scale = self._sizes(fit.columns), self._sizes(fit.scale_columns or [])[1:]
        others = slice(len(own), len(fit.estimates) - len(of_scale))
        people = np.concatenate([own, np.full(others.stop - others.start, own[0]), of_scale])
        sizes, information = people.copy(), np.diagonal(fit.information)
        if figures.counts_events:
            sizes *= np.minimum(information, 1)
        # A gap between thresholds that holds c cases is about √c of its standard errors.
        sizes[others] = np.minimum(sizes[others], (np.array(fit.estimates) ** 2 * information)[others])
        return people, np.maximum(sizes, 1)


def _steps(records: Floats | float, sizes: Floats) -> Floats:
    return coarse_steps(np.maximum(records / np.sqrt(np.outer(sizes, sizes)), FINEST_STEP))


def _in_cells(columns: list[ModelColumn], size: int) -> Floats:
    """1 for the entries between levels of two factors."""
    factors = np.array(
        ["", *("" if each.level is None else each.term for each in columns)] + [""] * (size - 1 - len(columns))
    )
    return np.asarray((factors[:, None] != factors) & (factors[:, None] != "") & (factors != ""), np.float64)


def _cut_entries(matrix: Floats, steps: Floats) -> Floats:
    return np.asarray((np.round((matrix + matrix.T) / 2 / steps) * steps).round(2) + 0.0)


def _cut_in_turn(estimates: Floats, root: Floats, steps: Floats) -> Floats:
    """Each is first moved to suit those that are cut already, so that no combination moves by more than the steps."""
    shown = estimates.copy()
    for k in reversed(range(len(shown))):
        suited = estimates[k] - root[k, k + 1 :] @ (shown - estimates)[k + 1 :] / root[k, k]
        shown[k] = cut(suited, steps[k] / root[k, k])
    return shown


def _cut_information(information: Floats, steps: Floats) -> Floats:
    """Each row of its triangular root is cut in terms of the rows below, so that no variance loses more than a step."""
    root = np.linalg.cholesky(information).T
    shown = np.zeros_like(root)
    for k in reversed(range(len(root))):
        below, later = shown[k + 1 :, k + 1 :], steps[k, k + 1 :]
        shown[k, k + 1 :] = (np.round(np.linalg.solve(below.T, root[k, k + 1 :]) / later) * later) @ below
        # Even steps in the logarithm, since a variance's unit is arbitrary.
        shown[k, k] = np.exp(np.round(2 * np.log(root[k, k]) / steps[k, k]) * steps[k, k] / 2)
    return shown.T @ shown
