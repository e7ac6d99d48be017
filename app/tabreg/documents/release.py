"""Asking for a release, the answer of a check, and the release itself."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, SerializerFunctionWrapHandler, field_serializer

from tabreg.documents.base import Document, Id, Label, Name, Owner, listed
from tabreg.documents.dataset import Bounds
from tabreg.documents.policy import Policy
from tabreg.documents.printing.description import Described
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation

_FINDINGS_PRINTED = 20
_MEMBERS_PRINTED = 30


class ExactProtection(Document):
    mode: Literal["exact"] = "exact"


class RoundedProtection(Document):
    mode: Literal["rounded"]
    base: int = Field(5, ge=2, le=1000, description="Counts are rounded at random to a multiple of this.")


class PrivateProtection(Document):
    mode: Literal["private"]
    epsilon: float = Field(gt=0, le=1000)
    delta: float = Field(1e-6, gt=0, lt=1)


Protection = Annotated[ExactProtection | RoundedProtection | PrivateProtection, Field(discriminator="mode")]
Merges = dict[Name, dict[Name, list[Label]]]


class ReleaseContents(Document):
    """What of a dataset is published, and how it is protected."""

    protection: Protection = ExactProtection()
    factors: list[Name] | None = Field(None, description="The factors to publish. Default: all.")
    numerics: list[Name] | None = Field(None, description="The numeric covariates to publish. Default: all.")
    merges: Merges = Field({}, description='{"factor": {"new level": ["old", "old"]}}')


class ReleaseOptions(ReleaseContents):
    policy: Policy | None = Field(None, description="Tightens the operator's policy.")
    analysts: list[Owner] | None = Field(None, description="Only these owners' keys see the release. Default: all.")
    description: str | None = Field(None, max_length=2000)


class CheckRequest(ReleaseOptions):
    name: Id | None = Field(None, description="Ignored, so that a release's request can be checked as it is.")


class ReleaseRequest(ReleaseOptions):
    name: Id


class Finding(Document):
    rule: str = Field(
        description="threshold, degrees_of_freedom, dominance, group_disclosure, empty_cells, isolation, differencing, "
        "second_reading, repeated_part, exact_release or advice."
    )
    blocking: bool
    message: str
    factors: list[str] = Field([], description="With `levels`, the cell or the levels at fault.")
    levels: list[str] = []
    variables: list[str] = Field([], description="The outcome or numeric covariates at fault.")
    releases: list[str] = Field([], description="The earlier releases that it concerns.")
    omitted: int = Field(0, description="If not 0, this finding stands for so many more of its rule.")


class CountTable(Document):
    """Exact counts, after merging. In the `cells` layout numeric covariates and brackets count as factors."""

    factors: list[str]
    levels: list[list[str]] = Field(description="For each factor.")
    counts: list[int] = Field(description="Every combination of levels, with the last factor changing fastest.")


class Shift(Document):
    """The estimate that a way out moves farthest, in a least-squares fit of every covariate."""

    standard_errors: float
    term: str
    level: str | None


class WayOut(Document):
    """A change to a refused request with which it passes, and what the change costs."""

    description: str
    options: ReleaseContents = Field(description="These take the place of the request's own.")
    bounds: dict[Name, Bounds] = Field({}, description="If any, first declare the dataset with these and upload again.")
    left_out: list[str] = Field([], description="The covariates that are no longer published.")
    levels_lost: int = Field(0, description="How many fewer levels the published factors have.")
    shift: Shift | None = Field(None, description="Null if the model could not be fitted, or is too large.")

    def only_merges(self, request: ReleaseContents) -> bool:
        return not (self.bounds or self.left_out) and self.options.protection == request.protection

    @property
    def price(self) -> str:
        lost = f"It loses {self.levels_lost:,} level{'s' * (self.levels_lost > 1)}. " if self.levels_lost else ""
        if self.shift is None:
            return f"{lost}How far the estimates move could not be measured."
        moved = self.shift.term if self.shift.level is None else f"{self.shift.term} = {self.shift.level}"
        return f"{lost}Estimates move by up to {self.shift.standard_errors:.2f} standard errors ({moved})."


class CheckResult(Described):
    """For the dataset's owner alone."""

    publishable: bool
    findings: list[Finding]
    suggested_merges: Merges = Field(description="A whole `merges` that passes; empty if none is needed or helps.")
    ways_out: list[WayOut] = Field([], description="The best few that pass, the cheapest first.")
    policy: Policy = Field(Policy(), description="The one that was applied.")
    tables: list[CountTable] = Field([], description="The tables that were checked, as far as their size allows.")
    tables_omitted: int = 0
    count_again: bool = Field(
        False,
        description="The release would lack its design effects or its models. It has them if all the rows are sent "
        "again as one part, with `release` set to this request.",
    )

    def _description(self) -> Iterator[str]:
        yield "The tables pass the check." if self.publishable else "The tables are not safe to publish."
        yield from self.remarks()

    def remarks(self) -> Iterator[str]:
        """The findings and the ways out, a line each."""
        for blocking, word in ((True, "Unsafe"), (False, "Note")):
            findings = [each for each in self.findings if each.blocking == blocking and each.rule != "advice"]
            yield from (f"{word}: {each.message}" for each in findings[:_FINDINGS_PRINTED])
            if more := sum(each.omitted or 1 for each in findings[_FINDINGS_PRINTED:]):
                yield f"{word}: and {more:,} more findings."
        for each in (finding for finding in self.findings if finding.rule == "advice"):
            if not any(way.description in each.message for way in self.ways_out):
                yield f"Advice: {each.message}"
        for number, way in enumerate(self.ways_out, 1):
            yield f"Way out {number}: {way.description}. {way.price}"
            for factor, groups in way.options.merges.items() if way.levels_lost else ():
                for new, old in groups.items():
                    yield f"  Suggested: in {factor!r}, merge {listed(old, _MEMBERS_PRINTED)} into {new!r}."


class ReleaseInfo(Document):
    name: str
    owner: str
    description: str | None = None
    layout: Literal["pairwise", "cells"]
    outcome: str
    factors: list[str]
    numerics: list[str]
    protection: Protection
    policy: Policy
    content_hash: str = Field(description="SHA-256 of `tables` or `tabulation`; see the manual.")
    created_at: datetime

    @field_serializer("policy", mode="wrap")
    def _only_the_rules_run(self, policy: Policy, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        # With no return type, the schema stays that of a Policy.
        return {field: value for field, value in dump(policy).items() if field in policy.model_fields_set}


class Release(ReleaseInfo, Described):
    format_version: Literal[1] = 1
    merged_levels: Merges = Field(
        {}, exclude_if=lambda merged: not merged, description="Every member of each merged or grouped level."
    )
    tables: Tables | None = None
    tabulation: Tabulation | None = None

    def _description(self) -> Iterator[str]:
        protection = ", ".join(str(value) if name == "mode" else f"{name} {value:g}" for name, value in self.protection)
        yield f"Release {self.name} ({protection}), published by {self.owner} on {self.created_at:%Y-%m-%d}"
        yield from [self.description] if self.description else []
        if content := self.tables or self.tabulation:
            yield from content._description()
