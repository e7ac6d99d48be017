"""Boulet and Robillard's input: frequencies, two-way cross-tabulations and means."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from tabreg.documents.base import Count, Document, Label, Name, NonNegative, Notice, Number, listed, require_distinct
from tabreg.documents.dataset import Bounds
from tabreg.documents.derivation import Derived, require_derivable
from tabreg.documents.noise import Noise, Rounding
from tabreg.documents.printing.description import Described, covariate_line
from tabreg.documents.printing.sample import design_lines, size_in_words
from tabreg.documents.survey import DeclaredModels, Respondents, SurveyDesign


class OutcomeMoments(Document):
    name: Name = "y"
    mean: Number
    event: Label | None = Field(None, description="The outcome is 1 for this value, and 0 for any other.")
    sum_of_squares: NonNegative | None = Field(None, description="ΣY², not centred.")
    variance: NonNegative | None = Field(None, description="With divisor n − 1.")
    sum_of_squares_ratio: NonNegative | None = Field(None, description="An assumed ΣY² / NȲ².")
    bounds: Bounds | None = Field(None, description="The outcome was clipped to these.")


class FactorTable(Document):
    name: Name
    levels: list[Label] = Field(min_length=1)
    counts: list[Count]
    respondents: list[Respondents] | None = Field(None, description="If `counts` are weighted, the unweighted ones.")
    means: list[Number | None] | None = Field(None, description="The outcome's mean by level; null if it is empty.")
    lower: list[Number | None] | None = Field(None, description="With `upper`: this factor is the outcome's bracket.")
    upper: list[Number | None] | None = None
    closed: Literal["left", "right"] | None = Field(None, description="The end of each bracket that belongs to it.")
    is_outcome: bool | None = Field(None, description="This factor is the outcome, and its levels are in rising order.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct(self.levels, f"the levels of {self.name!r}")
        for field in ("counts", "respondents", "means", "lower", "upper"):
            values = getattr(self, field)
            if values is not None and len(values) != len(self.levels):
                raise ValueError(f"{self.name!r} has {len(self.levels)} levels but {len(values)} `{field}`")
        if (self.lower is None) != (self.upper is None):
            raise ValueError("`lower` and `upper` come together")
        return self


class Crosstab(Document):
    rows: Name
    columns: Name
    counts: list[list[Count]]
    respondents: list[list[Respondents]] | None = None


class NumericMoments(Document):
    """A numeric covariate. All but `mean` are centred, so a covariate far from zero loses no digits."""

    name: Name
    mean: Number
    level_deviations: dict[str, list[Number | None]] = Field(
        {}, description="For each factor, the covariate's mean at each level minus `mean`; null if it is empty."
    )
    covariances: list[Number] = Field(description="With each numeric covariate in order, divisor n − 1.")
    outcome_covariance: Number | None = Field(None, description="Absent when one of the factors is the outcome.")
    bounds: Bounds | None = Field(None, description="The covariate was clipped to these.")


class MeasuredGap(Document):
    """How far a fit of every factor from the exact tables was from the same fit on the rows."""

    model: Name
    options: dict[Name, Name]
    gap: NonNegative = Field(description="No difference between two levels was out by more standard errors than this.")


class Tables(Described):
    layout: Literal["pairwise"] = "pairwise"
    n: Count
    outcome: OutcomeMoments | None = Field(None, description="Absent when one of the factors is the outcome.")
    factors: list[FactorTable] = []
    crosstabs: list[Crosstab] = []
    numerics: list[NumericMoments] = []
    derived: Derived = None
    design: SurveyDesign | None = None
    models: DeclaredModels = None
    gaps: list[MeasuredGap] | None = Field(None, max_length=100, description="Of fits that must be reconstructed.")
    rounding: Rounding | None = None
    noise: Noise | None = None
    caveats: list[Notice] = Field([], description="Repeated in the warnings of every fit.")

    _published: "Tables | None" = None

    def as_published(self) -> "Tables":
        """Before any change of outcome. A rounded release's means were cut in the order of its own variables."""
        return self._published or self

    def rearranged(self, **fields: object) -> "Tables":
        """With its figures moved into these fields, for another outcome."""
        tables = self.model_copy(update=fields)
        tables._published = self.as_published()
        return tables

    @property
    def is_weighted(self) -> bool:
        return bool(self.design and self.design.weighted)

    @property
    def people(self) -> float:
        """The respondents, however they are weighted."""
        return self.design.respondents if self.design else self.n

    def people_by_level(self, name: str) -> dict[str, float]:
        return {
            level: people
            for factor in self.factors
            if factor.name == name
            for level, people in zip(factor.levels, factor.respondents or factor.counts, strict=True)
        }

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [each.name for each in self.factors] + [each.name for each in self.numerics]
        require_distinct(names, "names")
        require_derivable(self.derived, names)
        sizes = {factor.name: len(factor.levels) for factor in self.factors}
        pairs = set()
        for table in self.crosstabs:
            title = f"the cross-tabulation of {table.rows!r} by {table.columns!r}"
            if table.rows == table.columns or table.rows not in sizes or table.columns not in sizes:
                raise ValueError(f"{title} must name two different factors from `factors`")
            height, width = sizes[table.rows], sizes[table.columns]
            for counts in (table.counts, table.respondents or table.counts):
                if len(counts) != height or any(len(row) != width for row in counts):
                    raise ValueError(f"{title} must have {height} rows of {width} counts")
            if (pair := frozenset((table.rows, table.columns))) in pairs:
                raise ValueError(f"{title} is given twice")
            pairs.add(pair)
        for numeric in self.numerics:
            if self.outcome is not None and numeric.outcome_covariance is None:
                raise ValueError(f"{numeric.name!r} needs its `outcome_covariance`")
            if len(numeric.covariances) != len(self.numerics):
                raise ValueError(f"{numeric.name!r} needs {len(self.numerics)} `covariances`, one for each covariate")
            if {name: len(values) for name, values in numeric.level_deviations.items()} != sizes:
                raise ValueError(f"{numeric.name!r} needs `level_deviations` for each level of each factor")
        return self

    def covariate_lines(self) -> list[str]:
        factors = [each for each in self.factors if not (each.lower or each.is_outcome)]
        lines = [covariate_line(each.name, each.levels) for each in factors]
        return lines + [covariate_line(each.name, None) for each in self.numerics]

    def _description(self) -> Iterator[str]:
        outcomes = [self.outcome] if self.outcome else [each for each in self.factors if each.lower or each.is_outcome]
        yield f"Pairwise tables of {size_in_words(self.n, self.design)}"
        for each in outcomes:
            yield f"Outcome: {each.name}" + (f", as {listed(each.levels)}" if isinstance(each, FactorTable) else "")
        yield from self.covariate_lines()
        yield from design_lines(self.design, self.models)
        yield from (f"Note: {each.message}" for each in self.caveats)
