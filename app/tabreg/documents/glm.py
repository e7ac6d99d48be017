"""The request and the result of a binomial or Poisson fit."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from tabreg.documents.base import Label, Name
from tabreg.documents.likelihood import Estimate, LikelihoodFit, LikelihoodRequest
from tabreg.documents.printing.layout import PrintedTable, Statistics, estimates_table, figure
from tabreg.documents.tables import Tables

GlmFamily = Literal["binomial", "poisson"]
GlmLink = Literal["logit", "probit", "cloglog", "log"]

# Each family's default comes first.
LINKS: dict[GlmFamily, tuple[GlmLink, ...]] = {"binomial": ("logit", "probit", "cloglog"), "poisson": ("log",)}
_TITLES = {"logit": "Logistic", "probit": "Probit", "cloglog": "Complementary log-log", "log": "Poisson"}


class GlmRequest(LikelihoodRequest):
    tables: Tables | None = Field(None, description="Two-way tables, with the outcome's means or its categories.")
    family: GlmFamily = Field("binomial", description="`binomial` for an event, and `poisson` for a count.")
    link: GlmLink | None = Field(None, description="Default: `logit` for `binomial`. Poisson's is `log`.")
    event: Label | None = Field(None, description="The category that counts as 1. Default: the second of two.")
    exposure: Name | None = Field(
        None, description="A numeric covariate that multiplies each case's Poisson mean, such as its time at risk."
    )

    @model_validator(mode="after")
    def _check_family(self) -> Self:
        if self.link is not None and self.link not in LINKS[self.family]:
            raise ValueError(f"the `link` of the family {self.family} is {' or '.join(LINKS[self.family])}")
        if self.family == "binomial" and self.exposure is not None:
            raise ValueError('`exposure` needs "family": "poisson"')
        if self.family == "poisson" and self.event is not None:
            raise ValueError('`event` needs "family": "binomial"')
        return self


class Ratio(Estimate):
    """The exponential of a coefficient, and of its interval."""

    term: str
    level: str | None


class GlmFit(LikelihoodFit):
    family: GlmFamily
    link: GlmLink
    event: str | None = Field(None, description="The category that counts as 1, if the outcome has labels.")
    exposure: str | None = None
    ratio: Literal["odds", "hazard", "rate"] | None = Field(None, description="What `ratios` are. Probit has none.")
    ratios: list[Ratio] = Field([], description="In the order of `coefficients`.")
    dispersion: float | None = Field(
        None, description="Poisson: the cases' Pearson χ² over its degrees of freedom. The model takes it to be 1."
    )

    def _title(self) -> str:
        return f"{_TITLES[self.link]} regression" + (f", exposure {self.exposure}" if self.exposure else "")

    def _outcome_label(self) -> str:
        return super()._outcome_label() + ("" if self.event is None else f" = {self.event}")

    def _statistics(self) -> Statistics:
        yield from super()._statistics()
        if self.dispersion is not None:
            yield "Dispersion", figure(self.dispersion, ".4f")

    def _tables(self) -> Iterator[PrintedTable]:
        coefficients, *others = super()._tables()
        yield coefficients
        ratios = [(row.term, row.level, row) for row in self.ratios]
        yield estimates_table(f"{self.ratio} ratio".capitalize(), self.confidence, ratios)
        yield from others
