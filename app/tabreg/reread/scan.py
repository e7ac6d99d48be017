"""A pass over rows that have been counted once."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy
from tabreg.documents.reading import PartReport
from tabreg.documents.release import ReleaseOptions
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.coder import Coder
from tabreg.tabulate.work import Made, RowFiles, Work

NO_ROWS = "rows_not_at_hand"


@dataclass(frozen=True)
class Scan(Work[Made]):
    """`spec` and `levels` are the Summary's. A subclass adds `add_up` and `merged`."""

    levels: list[list[str]]

    @abstractmethod
    def add_up(self, batches: Iterator[Batch], coder: Coder) -> Made:
        """As `over`, but each batch's `codes` are positions in the Summary's levels."""

    def over(self, batches: Iterator[Batch], coder: Coder) -> Made:
        return self.add_up(map(self._aligned, batches), coder)

    def from_summary(self, file: BinaryIO) -> tuple[Made, PartReport]:
        raise InputError(NO_ROWS, "It is a summary, so its rows cannot be read again.")

    def _aligned(self, batch: Batch) -> Batch:
        aligned = []
        for met, codes, levels in zip(batch.levels, batch.codes, self.levels, strict=False):
            position = {label: at for at, label in enumerate(levels)}
            places = np.array([position.get(label, len(levels)) for label in met], np.min_scalar_type(len(levels)))
            aligned.append(places.take(codes))
            if aligned[-1].max() == len(levels):
                raise _changed()
        return replace(batch, levels=self.levels[: len(aligned)], codes=aligned)


@dataclass(frozen=True)
class SecondReading:
    """What a step is given beside the Summary."""

    files: RowFiles
    first: PartReport
    limits: Limits
    policy: Policy
    release: ReleaseOptions  # the variables and merges that the figures are wanted for
    notes: list[Notice] = field(default_factory=list)  # a step may add to what the upload answers

    def scan(self, work: Scan[Made]) -> Made:
        made, report = self.files.read(work)
        if (report.rows_read, report.rows_used) != (self.first.rows_read, self.first.rows_used):
            raise _changed()
        return made


def _changed() -> InputError:
    return InputError("file_changed", "The rows changed between two readings. Run again when the files are written.")
