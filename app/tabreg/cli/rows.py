"""Commands that read microdata on this machine, with no server."""

import gc
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tabreg.cli.output import Output, chosen_format, deliver, in_a_folder, require_apart, say

if TYPE_CHECKING:
    from tabreg.documents.base import Notice
    from tabreg.documents.dataset import DatasetSpec
    from tabreg.documents.reading import RowOptions

_PANEL = "Reading the file (each is guessed if not given)"
Encoding = Annotated[str | None, typer.Option(help="Such as utf-8 or cp1252.", rich_help_panel=_PANEL)]
Delimiter = Annotated[str | None, typer.Option(help="One character, or 'tab'.", rich_help_panel=_PANEL)]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark: '.' or ','.", rich_help_panel=_PANEL)]
Sheet = Annotated[
    str | None, typer.Option(help="A workbook's sheet, or an R file's data frame.", rich_help_panel=_PANEL)
]
Member = Annotated[
    str | None,
    typer.Option(help="The file to read in an archive, or a pattern such as '*.csv'.", rich_help_panel=_PANEL),
]
HeaderRow = Annotated[int | None, typer.Option(help="The line that holds the column names.", rich_help_panel=_PANEL)]
WhereFlag = Annotated[str | None, typer.Option(help="Count only the rows that meet this, such as 'age >= 20'.")]
FormulaFlag = Annotated[str | None, typer.Option(help="Such as 'log(wage) ~ sex + age + I(age^2)'.")]


def tabulate(
    context: typer.Context,
    files: Annotated[
        list[str], typer.Argument(help="Files of rows, folders of them, or summaries to pool.", metavar="FILE...")
    ],
    spec: Annotated[Path, typer.Option(help="The dataset spec, as JSON.", exists=True, dir_okay=False)],
    output: Annotated[Path, typer.Option(help="Where to write the summary.", dir_okay=False, callback=in_a_folder)],
    options: Annotated[
        Path | None,
        typer.Option(
            help="The release's covariates and merges, as for submit, if the spec has a design or models.",
            exists=True,
            dir_okay=False,
        ),
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler, whose workers can open the files.")] = None,
    worker_wait: Annotated[
        float | None, typer.Option(min=0, help="Seconds to wait while the cluster has no worker. Default: 20.")
    ] = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    member: Member = None,
    header_row: HeaderRow = None,
) -> None:
    """Count rows into a private Summary, which can be uploaded in their place."""
    with _loading_quickly():
        from tabreg.cli.custodian import release_options
        from tabreg.documents.environment import local_limits
        from tabreg.documents.errors import validated
        from tabreg.documents.release import CheckRequest
        from tabreg.read.spec import read_spec
        from tabreg.reread.steps import tabulated
        from tabreg.tabulate.files import LocalFiles
        from tabreg.tabulate.serial import dump_summary

    dataset, reading, paths = read_spec(spec), row_options(context), [Path(file) for file in files]
    release = validated(CheckRequest, release_options(options, None, None))
    require_apart(output, *paths, spec)
    if scheduler is None:
        with LocalFiles(paths, reading) as local:
            summary, report = tabulated(local, dataset, local_limits(), release=release)
    else:
        from tabreg.tabulate.cluster import ClusterFiles
        from tabreg.tabulate.cluster_health import WORKER_WAIT_SECONDS

        wait = WORKER_WAIT_SECONDS if worker_wait is None else worker_wait
        with _progress_bar() as progress:
            cluster = ClusterFiles(scheduler, paths, reading, progress, wait=wait, report=say)
            summary, report = tabulated(cluster, dataset, local_limits(), release=release)
    _write_private(output, dump_summary(summary, report))
    _show(report.notes)
    if report.rows_filtered:
        say(f"Left out by `where`: {report.rows_filtered:,}")
    for column, rows in report.dropped.items():
        say(f"Dropped for a missing {column!r}: {rows:,}")
    deliver(f"Used {report.rows_used:,} of {report.rows_read:,} rows. {output} is as confidential as they are.")


def init(
    context: typer.Context,
    arguments: Annotated[list[str], typer.Argument(help="Files of rows, or folders of them.", metavar="FILE...")],
    formula: FormulaFlag = None,
    where: WhereFlag = None,
    name: Annotated[str | None, typer.Option(help="The dataset's name. Default: from the file's.")] = None,
    outcome: Annotated[str | None, typer.Option(help="The outcome's column. Default: a guess.")] = None,
    output: Output = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    member: Member = None,
    header_row: HeaderRow = None,
) -> None:
    """Draft a dataset spec for a formula, or for all the columns that look usable."""
    formula, files = formula_and_files(formula, arguments)
    require_apart(output, *files)
    chosen_format(None, output, ["json"])
    spec = drafted(files, name, row_options(context), formula, outcome, where)
    deliver(spec.model_dump_json(exclude_defaults=True, indent=2), output)


def formula_and_files(formula: str | None, arguments: list[str]) -> tuple[str | None, list[Path]]:
    """The formula may stand among the files, as it does in `tabreg fit`."""
    # Unlike Path.exists, this does not mind a name that is too long for a file.
    written = [each for each in arguments if "~" in each[1:] and not os.path.lexists(each)]
    files = [Path(each) for each in arguments if each not in written]
    if len(written) + (formula is not None) > 1 or not files:
        raise typer.BadParameter("Give at least one file, and at most one formula.")
    for file in files:
        if not file.exists():
            raise typer.BadParameter(f"File {str(file)!r} does not exist.")
    return written[0] if written else formula, files


def drafted(
    files: list[Path],
    name: str | None,
    options: "RowOptions",
    formula: str | None,
    outcome: str | None = None,
    where: str | None = None,
) -> "DatasetSpec":
    from tabreg.documents.dataset import DatasetSpec
    from tabreg.documents.environment import local_limits
    from tabreg.documents.errors import validated
    from tabreg.read.draft import draft_spec
    from tabreg.tabulate.files import opened_together

    name = name or files[0].absolute().name.partition(".")[0]
    with opened_together(files, options) as (rows, whole):
        draft = draft_spec(rows, name, whole, local_limits(), outcome, formula=formula)
    _show(draft.notes)
    return validated(DatasetSpec, draft.spec.model_dump(exclude_unset=True) | {"where": where}, "invalid_spec")


def row_options(context: typer.Context) -> "RowOptions":
    """From a command that declares `encoding: Encoding = None` and the other flags above."""
    from tabreg.documents.errors import validated
    from tabreg.documents.reading import RowOptions

    return validated(RowOptions, {name: context.params.get(name) for name in RowOptions.model_fields})


@contextmanager
def _loading_quickly() -> Iterator[None]:
    """Loading is a third of a short run. Modules hold no garbage to collect, and counting needs no BLAS threads."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _write_private(path: Path, data: bytes) -> None:
    """Whole or not at all, and readable by its owner alone."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)
            return
        path = path.resolve()
        descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(data)
            Path(name).replace(path)
        finally:
            Path(name).unlink(missing_ok=True)
    except OSError as error:
        raise typer.BadParameter(f"{path} cannot be written: {error.strerror}.", param_hint="--output") from None


def _show(notes: "list[Notice]") -> None:
    for note in notes:
        say(f"Note: {note.message}")


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """On a terminal a bar, and in a job's log a line for each tenth of the work."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    def log(done: int, total: int) -> None:
        if 10 * done // total > 10 * (done - 1) // total:
            say(f"Counted {done:,} of {total:,} pieces.")

    console = Console(stderr=True)
    if not console.is_terminal:
        yield log
        return
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console) as bar:
        task = bar.add_task("Counting pieces", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
