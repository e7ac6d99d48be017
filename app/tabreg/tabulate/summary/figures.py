"""What the second reading found. It belongs to one reading of all the rows, so little of it survives a merge."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from tabreg.documents.base import LARGEST_COUNT, Document, Label, Name, NonNegative
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.survey import DeclaredModel, DesignEffects, Matrix, Respondents, require_square
from tabreg.documents.tables import MeasuredGap
from tabreg.tabulate.summary.view import View

Share = Annotated[float, Field(ge=0, le=1)]
# For each covariate, what each of its levels is published as. A numeric covariate has no levels.
Shown = dict[Name, list[Label]]


def shown_in(view: View, spec: DatasetSpec) -> Shown:
    factors = {
        spec.factors[i].name: [grouping.labels[at] for at in grouping.target.tolist()]
        for i, grouping in sorted(view.factors.items())
    }
    return factors | {spec.numerics[i].name: [] for i in view.numerics}


class Exposure(Document):
    """How far one record stands out in the sums of squared scores that a sandwich is made of."""

    share: Share  # the largest that a record has of the sum in a level, or for a numeric covariate
    place: Label  # where that is
    # These two are in units of the mean square.
    in_cells: NonNegative  # the largest sum of a cross-tabulation's cell that a few records make up; else 0
    of_event: NonNegative = 0  # the largest square, if the outcome is discrete and the records have one weight


class DesignFigures(Document):
    df: float = Field(ge=0, le=LARGEST_COUNT)
    lone_psus: Respondents  # strata with one PSU
    clustering: NonNegative  # the mean design effect over Kish's, which allows only for unequal weights
    effects: DesignEffects | None = None
    exposure: Exposure | None = None


class ModelFigures(Document):
    fit: DeclaredModel  # not yet cut
    variables: list[Name]  # the covariates that it reads
    root: Matrix  # upper triangular: times the errors of the estimates, it gives independent ones of variance 1
    counts_events: bool
    smallest_class: Respondents  # of those that the model makes of the outcome
    exposure: Exposure

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_square(self.root, len(self.fit.estimates), "`root`")
        if min(row[at] for at, row in enumerate(self.root)) <= 0:
            raise ValueError("`root` must have a positive diagonal")
        return self


class RowFigures(Document):
    shown: Shown | None = None  # what they were made for; None once parts have been merged
    design: DesignFigures | None = None
    design_fault: Label | None = None  # why there are none
    models: list[ModelFigures | Label] = []  # for each of the spec's, its figures or why there are none
    gaps: list[MeasuredGap] = []


def pooled_figures(parts: Sequence[tuple[RowFigures | None, int]]) -> RowFigures | None:
    """From each part's figures and people. Parts may share PSUs, so the degrees of freedom are not added up."""
    held = [(figures, people) for figures, people in parts if people]
    if len(held) == 1:
        return held[0][0]
    designs = [(figures.design, people) for figures, people in held if figures and figures.design]
    if not designs:
        return None
    clustering = sum(each.clustering * people for each, people in designs) / sum(people for _, people in designs)
    return RowFigures(design=DesignFigures(df=max(each.df for each, _ in designs), lone_psus=0, clustering=clustering))
