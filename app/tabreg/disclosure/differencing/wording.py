"""The findings of one comparison. Each that blocks names its way out."""

from collections.abc import Iterator

import numpy as np

from tabreg.disclosure.differencing.footprint import Footprint
from tabreg.disclosure.differencing.groups import Groups
from tabreg.disclosure.findings import MOST_OF_A_RULE, place
from tabreg.disclosure.rules.spread import Mask
from tabreg.documents.release import Finding


class Wording:
    def __init__(self, old: Footprint, new: Footprint, threshold: int, shares_a_variable: bool) -> None:
        self._old = old
        self._new = new
        self._threshold = threshold
        self._shares_a_variable = shares_a_variable
        self._release = f"the release {old.release!r}" if old.release else "an earlier release"

    def near(self, groups: Groups) -> Iterator[Finding]:
        says = (
            f"could be 1 to {self._threshold - 1} records apart from a group of {self._release}, and subtracting one "
            f"from the other would then show those records. {self._way_out()}"
        )
        return self._at(groups, np.ones(len(groups.count), np.bool_), says)

    def dominated(self, groups: Groups, faulty: Mask, variable: str) -> Iterator[Finding]:
        says = (
            f"could differ from a group of {self._release} by records of which a few make up nearly all of a sum of "
            f"{variable!r}, and subtracting would show them. {self._way_out()}"
        )
        return (each.model_copy(update={"variables": [variable]}) for each in self._at(groups, faulty, says))

    def small_count(self, groups: Groups, faulty: Mask, factor: str, *, blocking: bool) -> Iterator[Finding]:
        says = (
            f"could differ from a group of {self._release} by records of which fewer than {self._threshold} have some "
            f"level of {factor!r}, and subtracting would show that count."
        )
        return self._at(groups, faulty, f"{says} {self._way_out()}" if blocking else says, blocking)

    def isolated(self) -> Finding:
        return self._finding(
            f"The dataset could be that of {self._release} with records only added or only removed, and the difference "
            f"of their sums could then single one of those out. {self._way_out()}"
        )

    def near_counts(self) -> Finding:
        message = (
            f"The counts are under {self._threshold} records apart from those of {self._release}, though many values "
            "differ, as between the waves of a panel. Subtracting shows the levels that a few people joined or left."
        )
        return self._finding(message, blocking=False)

    def never_together(self) -> Finding:
        message = (
            f"These are the records of {self._release}, with other variables. If a sum of its variables and these "
            "holds for all but a few records, the two releases together show those, and this could not be checked. "
            "It is checked in one dataset that has all the variables."
        )
        return self._finding(message, blocking=False)

    def copy(self) -> Finding:
        return self._finding(
            f"The figures are plainly those of the people in {self._release}, although its population is "
            f"{self._old.population!r} and this one's {self._new.population!r}. Give the dataset that `population`."
        )

    def other_base(self, base: int) -> Finding:
        return self._finding(
            f"The same records were rounded to {base} in {self._release}, and a second base would narrow the counts "
            f"down. Use the base {base}."
        )

    def other_labels(self, factor: str) -> Finding:
        return self._finding(
            f"The levels of {factor!r} are those of a factor of {self._release} under another column or other labels, "
            "and a second rounding would narrow their counts down. Use that column and its labels, with `merges`."
        )

    def _way_out(self) -> str:
        if self._shares_a_variable:
            same = (
                "keep to the records that were published, leave out the variable that changed, wait until more "
                "records have changed, or use the mode `private`"
            )
        else:
            same = "use the mode `rounded`, or keep to the published records: one dataset can hold several variables"
        if self._old.population and self._new.population:
            return f"To publish, {same}."
        unnamed = [] if self._new.population else ["this dataset"]
        unnamed += [] if self._old.population else ["that release"]
        return f"If they are other people, name the `population` of {' and of '.join(unnamed)}. If not, {same}."

    def _at(self, groups: Groups, faulty: Mask, says: str, blocking: bool = True) -> Iterator[Finding]:
        for group in np.flatnonzero(faulty)[:MOST_OF_A_RULE].tolist():
            factors, levels = groups.place(group)
            finding = self._finding(f"{place(factors, levels)} {says}", blocking)
            yield finding.model_copy(update={"factors": factors, "levels": levels})

    def _finding(self, message: str, blocking: bool = True) -> Finding:
        releases = [self._old.release] if self._old.release else []
        return Finding(rule="differencing", blocking=blocking, message=message, releases=releases)
