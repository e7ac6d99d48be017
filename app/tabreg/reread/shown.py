"""The rows as a release will show them: its covariates, with its levels merged."""

from dataclasses import dataclass

from tabreg.documents.dataset import DatasetSpec
from tabreg.estimate.arrays import Codes, Floats
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.summary import View


@dataclass(frozen=True)
class Covariates:
    codes: dict[str, Codes]
    values: dict[str, Floats]

    @staticmethod
    def of(batch: Batch, spec: DatasetSpec, view: View) -> "Covariates":
        codes = {spec.factors[i].name: each.target.take(batch.codes[i]) for i, each in sorted(view.factors.items())}
        return Covariates(codes, {spec.numerics[i].name: batch.numerics[i] for i in view.numerics})
