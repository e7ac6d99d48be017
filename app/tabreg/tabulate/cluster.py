"""The same tabulator on a Dask cluster. Workers open the files themselves, and only sums travel.

A task is a pure function of its piece of a file, so one that is run again after a worker dies replaces what was lost
and adds nothing. Refusals are returned and not raised, as Dask would write them to its logs.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any, cast

from tabreg.documents.errors import TabregError, UnavailableError, missing_extra
from tabreg.documents.limits import MIB
from tabreg.documents.reading import PartReport, RowOptions
from tabreg.read.folders import codebook_beside
from tabreg.read.formats import ROW_FORMATS
from tabreg.read.rows.file import open_rows
from tabreg.read.rows.source import WHOLE, Piece, Reading
from tabreg.read.unpack import format_of, size_of
from tabreg.tabulate.cluster_health import WORKER_WAIT_SECONDS, as_finished, gathered, require_ready
from tabreg.tabulate.files import distinct_files, opened
from tabreg.tabulate.parts import OneFile, pool
from tabreg.tabulate.serial import is_json
from tabreg.tabulate.work import Made, Work

PIECE_BYTES = 256 * MIB
_FAN_IN = 4
_CONNECT_SECONDS = 10
# None says that a file's pieces do not fit together.
_Outcome = tuple[Any, PartReport] | TabregError | None


@dataclass
class ClusterFiles:
    """`progress` is told how many pieces are read, and how many there are, and `report` how the cluster stands.

    A reading gives up when the cluster has had no worker for `wait` seconds.
    """

    scheduler: str
    paths: Sequence[Path]
    options: RowOptions
    progress: Callable[[int, int], None]
    piece_bytes: int = PIECE_BYTES
    wait: float = WORKER_WAIT_SECONDS
    report: Callable[[str], None] = lambda _: None
    _has_read: bool = field(default=False, init=False)

    def read(self, work: Work[Made]) -> tuple[Made, PartReport]:
        if find_spec("distributed") is None:
            raise missing_extra("dask", "Counting on a cluster")
        import distributed

        paths = [path.absolute() for path in distinct_files(self.paths)]
        dask, scheduler = cast(Any, distributed), self.scheduler
        if scheduler.lower().startswith(("http://", "https://")):
            detail = f"{scheduler} may be the Dask dashboard. The scheduler's address is like tcp://host:8786."
            raise UnavailableError("cluster_unavailable", detail)
        self.report("Reading the rows again." if self._has_read else f"Connecting to {scheduler}.")
        fault = "cannot be reached"
        try:
            with _connected(dask, scheduler) as client:
                fault = "did not finish"
                outcome = self._run(client, paths, _Job(work, self.options, self.piece_bytes))
        except ImportError as error:
            detail = f"A worker that joined the Dask cluster at {scheduler} cannot import {error.name or 'tabreg'}."
            raise UnavailableError("cluster_unavailable", f"{detail} Install tabreg[dask] on every worker.") from None
        except (OSError, ValueError, CancelledError, dask.KilledWorker) as error:
            detail = f"The Dask cluster at {scheduler} {fault} ({type(error).__name__})."
            raise UnavailableError("cluster_unavailable", detail) from None
        if isinstance(outcome, TabregError):
            raise outcome
        self._has_read = True
        return outcome

    def _run(self, client: Any, paths: list[Path], job: "_Job") -> tuple[Any, PartReport] | TabregError:
        require_ready(client, self.wait, (lambda _: None) if self._has_read else self.report)
        result, pieces = _submit(client, job, paths, self.wait)
        total = len(pieces)
        self.progress(0, total)
        for done in as_finished(client, pieces, self.wait):
            self.progress(done, total)
        outcome: tuple[Any, PartReport] | TabregError = gathered(client, [result], self.wait)[0]
        return outcome


def _connected(dask: Any, scheduler: str) -> Any:
    """A client that fails to connect is closed at once.

    Left to the garbage collector, it may be closed in the thread that the next client is starting. Both need one lock
    of Dask's, so that client would hang and then fail.
    """

    class Client(dask.Client):  # type: ignore[misc]
        def start(self, **options: Any) -> None:
            try:
                super().start(**options)
            except BaseException:
                self.close()
                raise

    return Client(scheduler, set_as_default=False, timeout=_CONNECT_SECONDS)


@dataclass(frozen=True)
class _Job:
    work: Work[Any]
    options: RowOptions
    piece_bytes: int

    def pieces_in(self, path: Path) -> int:
        try:
            with opened(path) as file:
                found, wanted = format_of(file), -(-size_of(file) // self.piece_bytes)
                if (
                    wanted == 1
                    or found not in ROW_FORMATS
                    or not ROW_FORMATS[found].divisible
                    or is_json(file)
                    or codebook_beside(path)
                ):
                    return 1
                with open_rows(file, Reading(found, self.work.spec.columns, self.options, self.work.limits)) as source:
                    return wanted if source.divisible else 1
        except TabregError:
            # Counting it will say why.
            return 1

    def count(self, path: Path, piece: Piece) -> _Outcome:
        try:
            with opened(path) as file:
                return OneFile(file, self.options, guarded=False, piece=piece, path=path).read(self.work)
        except TabregError as refusal:
            # A piece is cut at a line end, which may prove to be inside quotes.
            return None if refusal.code == "malformed_csv" and piece != WHOLE else refusal

    def merge_pieces(self, *outcomes: _Outcome) -> _Outcome:
        guesses = {_guesses(outcome[1]) for outcome in outcomes if isinstance(outcome, tuple)}
        merged = self.merge(*outcomes)
        return None if isinstance(merged, tuple) and len(guesses) > 1 else merged

    def or_whole(self, path: Path, outcome: _Outcome) -> _Outcome:
        return outcome or self.count(path, WHOLE)

    def merge(self, *outcomes: _Outcome) -> _Outcome:
        """The first failure wins, since a piece after a bad cut fails for no true reason."""
        counted = []
        for outcome in outcomes:
            if not isinstance(outcome, tuple):
                return outcome
            counted.append(outcome)
        try:
            return pool(counted, self.work)
        except TabregError as refusal:
            return refusal


def _guesses(report: PartReport) -> frozenset[str]:
    return frozenset(note.message for note in report.notes if note.code.endswith("_guessed"))


def _submit(client: Any, job: _Job, paths: list[Path], wait: float) -> tuple[Any, list[Any]]:
    """The future of the whole, and those of the pieces."""
    files, pieces = [], []
    for path, total in zip(paths, gathered(client, client.map(job.pieces_in, paths, pure=False), wait), strict=True):
        counts = [client.submit(job.count, path, Piece(number, total), pure=False) for number in range(total)]
        files.append(client.submit(job.or_whole, path, _tree(client, job.merge_pieces, counts), pure=False))
        pieces += counts
    return _tree(client, job.merge, files), pieces


def _tree(client: Any, merge: Callable[..., _Outcome], futures: list[Any]) -> Any:
    while len(futures) > 1:
        starts = range(0, len(futures), _FAN_IN)
        futures = [client.submit(merge, *futures[start : start + _FAN_IN], pure=False, priority=1) for start in starts]
    return futures[0]
