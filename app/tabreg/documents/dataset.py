"""What a custodian declares: which rows and `variables` to tabulate, and how."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from tabreg.documents.base import Document, Id, Label, Name, require_distinct
from tabreg.documents.design import DesignSpec
from tabreg.documents.variables import (
    Bounds,
    CensoringLimits,
    CutPoints,
    FactorSpec,
    Interval,
    NumericSpec,
    OutcomeSpec,
    Variable,
    number_label,
    parsed_field,
)
from tabreg.expressions import Expression
from tabreg.expressions.tree import ColumnNode, Kind

__all__ = [
    "Bounds",
    "Budget",
    "CensoringLimits",
    "CutPoints",
    "DatasetSpec",
    "FactorSpec",
    "Interval",
    "NumericSpec",
    "OutcomeSpec",
    "Variable",
    "number_label",
]

# In characters. Parsing this many takes a second or two at worst.
_ALL_EXPRESSIONS = 100_000


class Budget(Document):
    """The total privacy loss that a dataset's private releases may have."""

    epsilon: float = Field(gt=0, le=1000)
    delta: float = Field(1e-6, gt=0, lt=1)


class DatasetSpec(Document):
    name: Id
    description: str | None = Field(None, max_length=2000)
    population: Id | None = Field(
        None,
        description="Who the records are of. An owner's datasets with different populations are taken to share no one.",
    )
    layout: Literal["pairwise", "cells"] = "pairwise"
    where: str | None = Field(None, min_length=1, description="SQL that sees one row. Only rows that meet it count.")
    outcome: OutcomeSpec
    factors: list[FactorSpec] = []
    numerics: list[NumericSpec] = []
    count_column: Name | None = Field(None, description="A column that says how many people each row stands for.")
    missing: list[Label] = Field([], description="Values that mean missing, beside the empty one.")
    budget: Budget | None = None
    design: DesignSpec | None = Field(None, description="How the rows were sampled. Fits then give its errors.")
    models: list[dict[str, Any]] = Field(
        [],
        max_length=20,
        description="Fits to make on the rows, which the release carries. Each is a fit's request with no source of "
        "data, and with `model`, the last word of its route.",
    )

    @property
    def is_weighted(self) -> bool:
        return bool(self.design and self.design.weight)

    @property
    def variables(self) -> list[Variable]:
        return [self.outcome, *self.factors, *self.numerics]

    @property
    def condition(self) -> Expression | None:
        return parsed_field(self.where, "truth", "where") if self.where else None

    @property
    def readings(self) -> list[ColumnNode]:
        """Each of the file's columns that is read, with each way in which it is."""
        readings = [reading for each in [self.outcome, *self.numerics, *self.factors] for reading in each.readings]
        readings += [ColumnNode(self.count_column, "number")] if self.count_column else []
        if self.design:
            readings += [ColumnNode(column, "number") for column in self.design.weight_columns]
            readings += [ColumnNode(column, "label") for column in self.design.label_columns]
        return list(dict.fromkeys(readings + (self.condition.readings if self.condition else [])))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(reading.name for reading in self.readings))

    def columns_read_as(self, kind: Kind) -> list[str]:
        return [reading.name for reading in self.readings if reading.kind == kind]

    @property
    def counted_factors(self) -> list[FactorSpec]:
        """A Summary's factors. In pairwise tables, an outcome that is not measured is one more, the last."""
        if self.layout == "cells" or self.outcome.is_measured:
            return self.factors
        return [*self.factors, FactorSpec(name=self.outcome.name, levels=self.outcome.states or None, ordered=True)]

    @property
    def measured(self) -> list[OutcomeSpec | NumericSpec]:
        """The variables that a Summary has moments of. In `cells`, numeric covariates define the cells instead."""
        outcome = [self.outcome] if self.outcome.is_measured else []
        return [*outcome, *(self.numerics if self.layout == "pairwise" else [])]

    @property
    def numeric_columns(self) -> dict[int, NumericSpec]:
        """The numeric covariates that are measured, by their positions in `measured`."""
        return {v: variable for v, variable in enumerate(self.measured) if isinstance(variable, NumericSpec)}

    def with_bounds(self, bounds: Mapping[str, list[float]]) -> Self:
        """With these `bounds` on the outcome or the numeric covariates that they name."""
        outcome, *numerics = (
            each.model_copy(update={"bounds": bounds[each.name]}) if each.name in bounds else each
            for each in (self.outcome, *self.numerics)
        )
        return self.model_copy(update={"outcome": outcome, "numerics": numerics})

    def column_of(self, name: str) -> int:
        """A variable's position in `measured`."""
        return [variable.name for variable in self.measured].index(name)

    @model_validator(mode="before")
    @classmethod
    def _check_before_parsing(cls, given: Any) -> Any:
        lists = [given.get(field) for field in ("factors", "numerics")] if isinstance(given, dict) else []
        variables = [each for listed in lists if isinstance(listed, list) for each in listed if isinstance(each, dict)]
        if sum(len(str(each.get("expression") or "")) for each in variables) > _ALL_EXPRESSIONS:
            raise ValueError(f"the expressions have more than {_ALL_EXPRESSIONS:,} characters in all")
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct((each.name for each in self.variables), "variables' names")
        plain = {factor.name for factor in self.factors if not factor.cross}
        for factor in self.factors:
            for parent in factor.cross or []:
                if parent not in plain:
                    raise ValueError(f"{factor.name!r} crosses {parent!r}, which is not a declared, uncrossed factor")
        if self.outcome.limits and self.layout != "cells":
            raise ValueError("`limits` need the layout `cells`. With `pairwise`, give them to a Tobit fit in `models`")
        if self.where:
            parsed_field(self.where, "truth", "where")
        return self
