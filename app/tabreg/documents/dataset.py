"""What a custodian declares: the variables to tabulate, and how.

A variable is transformed first (`transform`, `power`). `bounds`, `brackets` and `limits` are on that scale.
"""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tabreg.documents.base import Document, Id, Label, Name, Number, require_distinct


def _rising(points: list[float]) -> list[float]:
    if any(low >= high for low, high in pairwise(points)):
        raise ValueError("the numbers must be in rising order, with none repeated")
    return points


CutPoints = Annotated[list[Number], Field(min_length=1, max_length=1000), AfterValidator(_rising)]
Bounds = Annotated[list[Number], Field(min_length=2, max_length=2), AfterValidator(_rising)]
Closed = Annotated[
    Literal["left", "right"],
    Field(description="The closed end of each interval. With `left`, a value on a cut point goes above it."),
]
OutcomeKind = Literal["measured", "censored", "brackets"]


def number_label(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


class Variable(Document):
    name: Name
    column: Name | None = Field(None, description="The file's column. Default: `name`.")

    @property
    def source(self) -> str:
        return self.column or self.name


class CensoringLimits(Document):
    """A value at or beyond a limit is counted at that limit."""

    lower: Number | None = None
    upper: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lower is None and self.upper is None:
            raise ValueError("give `lower`, `upper` or both")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError("`lower` must be below `upper`")
        return self


class OutcomeSpec(Variable):
    transform: Literal["log"] | None = None
    bounds: Bounds | None = Field(None, description="Values are clipped to these, after `transform`.")
    brackets: CutPoints | None = Field(None, description="Cut points, after `transform`. Needs `cells`.")
    closed: Closed = "left"
    limits: CensoringLimits | None = Field(None, description="Tobit limits, after `transform`. Needs `cells`.")

    @property
    def kind(self) -> OutcomeKind:
        return "brackets" if self.brackets else "censored" if self.limits else "measured"

    @property
    def is_measured(self) -> bool:
        """Whether it has means and squares. Otherwise people are only counted by its `states`."""
        return self.kind in ("measured", "censored")

    @property
    def states(self) -> list[str]:
        """The labels of the classes that people are counted by, if any."""
        if self.limits:
            return ["at the lower limit", "not at a limit", "at the upper limit"]
        if not self.brackets:
            return []
        cuts = [number_label(cut) for cut in self.brackets]
        return [f"below {cuts[0]}", *map("{} to {}".format, cuts, cuts[1:]), f"above {cuts[-1]}"]


class FactorSpec(Variable):
    levels: Annotated[list[Label], Field(min_length=1)] | None = Field(
        None, description="Every level, in order. Default: those found, in natural sort order."
    )
    breaks: CutPoints | None = Field(None, description="Cuts a numeric column into ordered levels.")
    closed: Closed = "left"
    cross: Annotated[list[Name], Field(min_length=2)] | None = Field(
        None, description="Factors whose combinations are this factor's levels."
    )
    ordered: bool = Field(False, description="Suggested merges join only neighbours. Implied by `breaks`.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct(self.levels or [], "levels")
        require_distinct(self.cross or [], "crossed factors")
        if self.cross and (self.levels or self.breaks or self.column):
            raise ValueError("a factor with `cross` takes no `column`, `levels` or `breaks`")
        if self.breaks and self.levels and len(self.levels) != len(self.breaks) + 1:
            raise ValueError(f"{len(self.breaks)} breaks make {len(self.breaks) + 1} levels, which `levels` must name")
        return self


class NumericSpec(Variable):
    """In the `cells` layout, each distinct value of a numeric covariate has its own cells."""

    power: int = Field(1, ge=1, le=6)
    bounds: Bounds | None = Field(None, description="Values are clipped to these, after `power`.")


class Budget(Document):
    """The total privacy loss that a dataset's private releases may have."""

    epsilon: float = Field(gt=0, le=1000)
    delta: float = Field(1e-6, gt=0, lt=1)


class DatasetSpec(Document):
    name: Id
    description: str | None = Field(None, max_length=2000)
    layout: Literal["pairwise", "cells"] = "pairwise"
    outcome: OutcomeSpec
    factors: list[FactorSpec] = []
    numerics: list[NumericSpec] = []
    count_column: Name | None = Field(None, description="A column that says how many people each row stands for.")
    missing: list[Label] = Field([], description="Values that mean missing, beside the empty one.")
    budget: Budget | None = None

    @property
    def counted_factors(self) -> list[FactorSpec]:
        """A Summary's factors. In pairwise tables, an outcome that is not measured is one more, the last."""
        if self.layout == "cells" or self.outcome.is_measured:
            return self.factors
        return [*self.factors, FactorSpec(name=self.outcome.name, levels=self.outcome.states, ordered=True)]

    @property
    def measured(self) -> list[OutcomeSpec | NumericSpec]:
        """The variables that a Summary has moments of. In `cells`, numeric covariates define the cells instead."""
        outcome = [self.outcome] if self.outcome.is_measured else []
        return [*outcome, *(self.numerics if self.layout == "pairwise" else [])]

    @property
    def numeric_columns(self) -> dict[int, NumericSpec]:
        """The numeric covariates that are measured, by their positions in `measured`."""
        return {v: variable for v, variable in enumerate(self.measured) if isinstance(variable, NumericSpec)}

    def column_of(self, name: str) -> int:
        """A variable's position in `measured`."""
        return [variable.name for variable in self.measured].index(name)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct((each.name for each in [self.outcome, *self.factors, *self.numerics]), "variables' names")
        plain = {factor.name for factor in self.factors if not factor.cross}
        for factor in self.factors:
            for parent in factor.cross or []:
                if parent not in plain:
                    raise ValueError(f"{factor.name!r} crosses {parent!r}, which is not a declared, uncrossed factor")
        if self.outcome.brackets and self.outcome.limits:
            raise ValueError("the outcome takes `brackets` or `limits`, not both")
        if (self.outcome.brackets or self.outcome.limits) and self.layout != "cells":
            raise ValueError("`brackets` and `limits` need the layout `cells`")
        return self
