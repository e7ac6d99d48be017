"""What is made of the rows in one reading, and where the rows are. Any work can be done on any files."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import BinaryIO, Generic, Protocol, TypeVar

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.documents.reading import PartReport
from tabreg.read.rows.source import read_ahead
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.coder import Coder
from tabreg.tabulate.merge import combine, merge
from tabreg.tabulate.serial import read_summary
from tabreg.tabulate.summary import Summary
from tabreg.tabulate.tally import tally_for
from tabreg.tabulate.tally.sketch import SketchTally

Made = TypeVar("Made")


@dataclass(frozen=True)
class Work(ABC, Generic[Made]):
    """It is pickled to child processes and Dask workers, and so is what it makes. It may be started more than once."""

    spec: DatasetSpec
    limits: Limits

    @abstractmethod
    def over(self, batches: Iterator[Batch], coder: Coder) -> Made:
        """Of one file, or one piece of it. There may be no batch at all."""

    @abstractmethod
    def merged(self, made: Iterable[Made]) -> Made:
        """Of several pieces or files, in any order."""

    @abstractmethod
    def from_summary(self, file: BinaryIO) -> tuple[Made, PartReport]:
        """For a file that holds a Summary in place of rows."""


class RowFiles(Protocol):
    """All the files of one reading: an upload, paths on this machine, or paths on a cluster."""

    def read(self, work: Work[Made]) -> tuple[Made, PartReport]: ...


class Counting(Work[Summary]):
    """The first reading."""

    def over(self, batches: Iterator[Batch], coder: Coder) -> Summary:
        tally = tally_for(coder.spec, self.limits)
        sketching = SketchTally(coder.spec)

        def tallied(batch: Batch) -> Batch:
            tally.add(batch)
            return batch

        # The tally is over half of the work, so it has a thread of its own while the next batch is coded.
        for batch in read_ahead((partial(tallied, each) for each in batches), 1):
            sketching.add(batch)
        summary = replace(tally.summary(), sketch=sketching.finished())
        orders = coder.file_orders()
        return combine([replace(summary, file_orders=orders)], self.limits) if orders else summary

    def merged(self, made: Iterable[Summary]) -> Summary:
        return merge(made, self.limits)

    def from_summary(self, file: BinaryIO) -> tuple[Summary, PartReport]:
        return read_summary(file, self.spec, self.limits)
