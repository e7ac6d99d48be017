"""The sample's mean weight, and its strata from the census that a reading takes of it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tabreg.documents.design import DesignSpec
from tabreg.estimate.survey.linearisation import Strata
from tabreg.grouping import distinct
from tabreg.reread.scan import Scan
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.coder import Coder
from tabreg.tabulate.keyed import KeyedSums
from tabreg.tabulate.sampling import units_of
from tabreg.tabulate.summary import Summary


def mean_weight_of(summary: Summary) -> float:
    return float(summary.total.published.weight[0]) / summary.people


def census_of(coder: Coder) -> KeyedSums:
    assert coder.sample is not None
    return coder.sample.census


def strata_in(census: KeyedSums, design: DesignSpec) -> Strata:
    """With no `psu`, each person is one."""
    (stratum, _), people = census.table()
    keys, places = distinct(stratum)
    return Strata(keys, np.bincount(places, None if design.psu else people[:, 0]).astype(np.float64))


@dataclass(frozen=True)
class CensusScan(Scan[KeyedSums]):
    def add_up(self, batches: Iterator[Batch], coder: Coder) -> KeyedSums:
        for _ in batches:
            pass
        return census_of(coder)

    def merged(self, made: Iterable[KeyedSums]) -> KeyedSums:
        return units_of(self.limits).absorb(made)
