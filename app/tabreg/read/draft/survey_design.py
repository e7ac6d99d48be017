"""Recognises a survey's weights, strata and sampling units by the names that offices and programs give them."""

import re
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean, pstdev

from tabreg.documents.base import Notice, listed
from tabreg.documents.design import DesignSpec
from tabreg.read.draft.kinds import words_of
from tabreg.read.draft.profile import Profile

# Each is matched against a name without its spaces and underscores.
_WEIGHT = re.compile(
    r"(samp(le|ling)?|survey|svy|fin(al)?|design|base|p|per(s|son)?|ind(iv)?|h|hh|house(hold)?|d|pop|pspw?|an|asec"
    r"|llcp|earn|raked?|saq|fam)(weight|we?ght|wgt|wt)[sh]?\d?|wgt\w{0,4}|wght|pw|[pw]wgtp|wgtp|h?wt(06|20|int|mec|saf|fa|finl?|supp|ss)\w*"
    r"|weight(ing|s)(var|factor)?|gewichtung\w*|hochrechnungsfaktor|ponder\w+|poids(pers|men)\w*|fex\w{0,3}"
)
# These are as often a body's or a car's.
_ANY_WEIGHT = re.compile(r"weights?|wt|gewicht|poids|peso")
_OF_HOUSEHOLDS = re.compile(r"h.*|fam.*|.*wth|wgtp")
_BODILY = re.compile(r"\b(height|ht|bmi|length|waist|mpg|hp|horsepower|diet|feed|grosse|taille|talla)\b")
_STRATA = re.compile(r"(sdmv|v|var|p|ra|sample|survey|design)?(stra|strat|strata|stratum)(id)?|ststr|estrato")
_PSU = re.compile(r"(sdmv|v|var|p|sample|survey|design)?psu(id)?|(sample|survey)?cluster(id)?|upm")
_REPLICATE = re.compile(r"((?:rep|repl|replicate|brr|jk|boot|bs)[a-z]{0,7}|pwgtp|wgtp|wtrep|wfstr|wfsturwt)\d{1,4}")
# Two columns such as `rep77` and `rep78` are no set of replicates.
_FEWEST_REPLICATES = 4
_NEAR_ONE = 0.15
# A car in pounds, or a baby in grams, is well under this.
_HEAVIEST = 20_000
# As a coefficient of variation. That of growing chicks is about 0.6.
_MOST_VARIED = 0.7


@dataclass(frozen=True)
class DesignColumns:
    weights: list[str]
    strata: list[str]
    psus: list[str]
    replicates: list[str]
    unsure: list[str]
    """Columns that are called just "weight", with nothing to show of what."""

    @property
    def names(self) -> set[str]:
        return {*self.weights, *self.strata, *self.psus, *self.replicates}

    @property
    def spec(self) -> DesignSpec | None:
        """Replicates are left to the custodian, as their `scale` is in the survey's guide and not in its file."""
        weight, strata, psu = (next(iter(each), None) for each in (self.weights, self.strata, self.psus))
        found = {"weight": weight, "strata": strata, "psu": psu}
        return DesignSpec.model_validate({part: name for part, name in found.items() if name}) if self.names else None

    def notes(self, is_taken: bool) -> list[Notice]:
        notes = []
        if design := self.spec:
            parts = ", ".join(f"{name!r} as the {part}" for part, name in design.model_dump(exclude_none=True).items())
            others = self.weights[1:] + self.strata[1:] + self.psus[1:]
            message = (
                f"The `design` takes {parts or 'no column'}, by their names. Check that against the survey's guide."
                if is_taken
                else f"The file looks like a survey's. A `design` in the spec might take {parts or 'its weights'}."
            )
            message += f" It could be meant to take {listed(others)} instead." if others else ""
            message += (
                f" {len(self.replicates)} columns from {self.replicates[0]!r} look like `replicate_weights`, which "
                "need the guide's `scale`."
                if self.replicates
                else ""
            )
            notes.append(Notice(code="design_found", message=message))
        for name in self.unsure:
            message = f"{name!r} was taken as a measurement. If it is a survey weight, make it the `design`'s `weight`."
            notes.append(Notice(code="possible_weight", message=message))
        return notes


def design_columns(columns: list[Profile], header: list[str]) -> DesignColumns:
    """Of `columns`. The whole `header` gives their context."""

    def named(pattern: re.Pattern[str], among: list[Profile]) -> list[str]:
        return [each.name for each in among if pattern.fullmatch(_squashed(each.name))]

    varying = [each for each in columns if len(each.levels) > 1]
    positive = [each for each in varying if each.is_number and min(each.numbers) >= 0]
    families = defaultdict(list)
    for name in named(_REPLICATE, [each for each in columns if each.is_number]):
        families[_squashed(name).rstrip("0123456789")].append(name)
    replicates = [name for family in families.values() if len(family) >= _FEWEST_REPLICATES for name in family]
    weights = [name for name in named(_WEIGHT, [each for each in varying if each.is_number]) if name not in replicates]
    weights.sort(key=lambda name: bool(_OF_HOUSEHOLDS.fullmatch(_squashed(name))))
    strata, psus = named(_STRATA, varying), named(_PSU, varying)
    is_bodily = any(_BODILY.search(words_of(name)) for name in header)
    plain = [] if weights or is_bodily else named(_ANY_WEIGHT, positive)
    is_survey = bool(strata or psus or replicates)
    unsure = [each.name for each in positive if each.name in plain and not is_survey and _is_like_a_measurement(each)]
    return DesignColumns(weights + [name for name in plain if name not in unsure], strata, psus, replicates, unsure)


def _is_like_a_measurement(column: Profile) -> bool:
    """Survey weights are scaled to a mean of 1, or run to tens of thousands, or vary more than bodies do."""
    mean = fmean(column.numbers)
    is_scaled = abs(mean - 1) < _NEAR_ONE
    return not is_scaled and max(column.numbers) < _HEAVIEST and pstdev(column.numbers) < _MOST_VARIED * mean


def _squashed(name: str) -> str:
    return words_of(name).replace(" ", "")


def is_like_design(name: str) -> bool:
    return any(pattern.fullmatch(_squashed(name)) for pattern in (_WEIGHT, _ANY_WEIGHT, _STRATA, _PSU))
