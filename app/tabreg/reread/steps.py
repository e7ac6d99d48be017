"""The table of steps, and the whole tabulation of some files."""

from collections.abc import Callable

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy
from tabreg.documents.release import ReleaseOptions
from tabreg.reread.extremes import with_bounded
from tabreg.reread.figures import with_gaps, with_row_figures
from tabreg.reread.leverage import with_leverages
from tabreg.reread.scan import NO_ROWS, SecondReading
from tabreg.tabulate.parts import Counted, finished
from tabreg.tabulate.summary import Summary
from tabreg.tabulate.work import Counting, RowFiles

# Each gives the Summary back, with its figures added if it has any to make.
STEPS: tuple[Callable[[Summary, SecondReading], Summary], ...] = (
    with_leverages,
    with_bounded,
    with_row_figures,
    with_gaps,
)


def tabulated(
    files: RowFiles,
    spec: DatasetSpec,
    limits: Limits,
    policy: Policy | None = None,
    release: ReleaseOptions | None = None,
) -> Counted:
    """Counts the files, and reads them again for whatever needs it. No row is kept or left on disk."""
    summary, report = finished(files.read(Counting(spec, limits)))
    reading = SecondReading(files, report, limits, policy or Policy(), release or ReleaseOptions())
    for step in STEPS if summary.people else ():
        try:
            summary = step(summary, reading)
        except InputError as refusal:
            if refusal.code != NO_ROWS:
                raise
            break
    return summary, report.model_copy(update={"notes": report.notes + reading.notes})
