"""The report of the checks that a release passed. It is for the release's owner alone."""

from typing import Any, Literal

from pydantic import Field

from tabreg.documents.base import Document
from tabreg.documents.dataset import Budget
from tabreg.documents.design import DesignSpec
from tabreg.documents.release import Finding, Merges, ReleaseInfo


class RuleMargin(Document):
    """How narrowly a rule was passed."""

    rule: str
    measure: str = Field(description="What `value` is.")
    value: float | None = Field(description="Null if the release has no figure of this kind.")
    passes: Literal["at least", "under", "at most"] | None = Field(None, description="Where `value` must be.")
    limit: float | None = None


class ComparedRelease(Document):
    release: str
    relation: Literal["same dataset", "may share people", "another population"] = Field(
        description="Another population is checked only for being plainly a copy."
    )
    records_apart: int | None = Field(
        None, description="Of the groups whose figures differ, the closest is proved to be so many records apart."
    )


class CheckingReport(ReleaseInfo):
    format_version: Literal[1] = 1
    dataset: str
    population: str | None = Field(None, description="As the custodian gave it.")
    merges: Merges = {}
    analysts: list[str] | None = Field(None, description="The owners who may read it. Null for everyone with a key.")
    design: DesignSpec | None = Field(None, description="The survey design that its rows were counted with.")
    declared_models: list[dict[str, Any]] = Field(
        [], description="Those whose estimates it carries, each written as in a spec's `models`."
    )
    published_by: str = Field(description="The id of the key that published the release.")
    tabreg_version: str
    rules: list[RuleMargin] = Field(description="The rules that were run.")
    warnings: list[Finding]
    compared_with: list[ComparedRelease]
    budget_spent: Budget | None = Field(None, description="Of a private release, with the earlier ones of its budget.")
