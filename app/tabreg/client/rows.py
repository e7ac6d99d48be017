"""Rows on this machine: counted into tables, fitted, or checked for disclosure, all with no server."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from tabreg.client.bodies import Source, body_of
from tabreg.client.frames import write_rows
from tabreg.disclosure import control
from tabreg.disclosure.protection.unprotected import unprotected_content
from tabreg.documents.base import Notice
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.environment import local_limits
from tabreg.documents.errors import InputError, validated
from tabreg.documents.fit import Fit
from tabreg.documents.linear import LinearRequest
from tabreg.documents.policy import Policy
from tabreg.documents.reading import DatasetDraft, PartReport, RowOptions
from tabreg.documents.release import CheckRequest, CheckResult
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arguments import is_formula
from tabreg.estimate.design.formula import Formula
from tabreg.estimate.library import fit_formula, least_squares
from tabreg.formula import with_terms
from tabreg.read.draft import draft_spec
from tabreg.read.spec import read_spec
from tabreg.reread.steps import tabulated
from tabreg.tabulate.files import LocalFiles, opened, opened_together
from tabreg.tabulate.parts import OneFile
from tabreg.tabulate.work import RowFiles

Layout = Literal["pairwise", "cells"]
# A formula, or a spec: as an object, a dictionary, or the path of its JSON.
FormulaOrSpec = str | DatasetSpec | Mapping[str, Any] | PathLike[str]

# The options of a fit that name variables which its formula need not.
_NAMING = ("cluster", "exposure", "instruments")


def tabulate(
    rows: Source, formula_or_spec: FormulaOrSpec, *, layout: Layout | None = None, **reading: Any
) -> Tables | Tabulation:
    """Counts rows into figures that any fit takes. They have had no disclosure control, and their `caveats` say so.

    `rows` is a path, a list of paths, bytes, a binary file, or a pandas or Polars frame. With a formula, the default
    `layout` is `pairwise` if that gives the formula's fit exactly, and else `cells`. Robust errors need `cells`.
    `reading` says how to read a file: `encoding`, `delimiter`, `decimal`, `header_row`, `sheet` and `member`.
    """
    with _opened(rows, reading) as source:
        if not is_formula(formula_or_spec):
            return _content(source, _spec_of(formula_or_spec, layout), [])
        draft = source.draft(str(formula_or_spec), layout or "cells")
        return _content(source, draft.spec if layout else _in_smallest_layout(draft), draft.notes)


def check(
    rows: Source, formula_or_spec: FormulaOrSpec, *, reading: Mapping[str, Any] | None = None, **options: Any
) -> CheckResult:
    """The disclosure check of a first release of these rows. `options` are a release's, such as `protection`.

    It knows of no earlier release, so it cannot find differencing, and its policy is the default one, or `policy`.
    """
    request = validated(CheckRequest, options)
    return checked(rows, formula_or_spec, reading or {}, request, request.policy or Policy())


def checked(
    rows: Source, formula_or_spec: FormulaOrSpec, reading: Mapping[str, Any], request: CheckRequest, floor: Policy
) -> CheckResult:
    with _opened(rows, reading) as source:
        is_drafted = is_formula(formula_or_spec)
        spec = source.draft(str(formula_or_spec), "pairwise").spec if is_drafted else _spec_of(formula_or_spec)
        summary, _ = tabulated(source.files, spec, local_limits(), request.policy or floor, request)
    # Nothing is published, so the rounding that prices a way out can be the same in every run.
    history = control.History(secret=bytes(32))
    return control.check(summary, request, floor, history, local_limits(), least_squares)


def fit_rows(
    formula: Formula,
    rows: Source,
    model: str | None,
    options: Mapping[str, Any],
    reading: Mapping[str, Any],
    spec: FormulaOrSpec | None = None,
) -> Fit:
    """With no `spec`, the rows are counted as the formula and the options need, so that the fit is that on the rows."""
    with _opened(rows, reading) as source:
        if spec is not None:
            return fit_formula(formula, _content(source, _spec_of(spec), []), model, options)
        draft = source.draft(_to_draft(formula, model, options), "cells")
        is_classical = options.get("covariance", "classical") == "classical" and "cluster" not in options
        is_linear = model in (None, "linear") and options.keys() <= LinearRequest.model_fields.keys()
        drafted = _in_smallest_layout(draft) if is_linear and is_classical else draft.spec
        if model == "tobit" and "limits" in options:
            outcome = drafted.outcome.model_dump(exclude_unset=True) | {"limits": options["limits"]}
            drafted = _spec_of(dict(drafted) | {"outcome": outcome})
            options = {name: value for name, value in options.items() if name != "limits"}
        content = _content(source, drafted, draft.notes)
    # The outcome is the formula's own, but the logarithm of brackets is left to the fit.
    is_logged = drafted.outcome.kind == "brackets" and formula.outcome()[1]
    columns = tuple(column.name for column in draft.columns)
    return fit_formula(Formula("log(.)" if is_logged else ".", formula.right, columns), content, model, options)


def _to_draft(formula: Formula, model: str | None, options: Mapping[str, Any]) -> str:
    named = [options[option] for option in _NAMING if options.get(option)]
    extras = [f"`{name}`" for each in named for name in ([each] if isinstance(each, str) else each)]
    extras += options.get("scale_terms") or []
    left = f"factor({formula.left})" if model == "ordinal" and "(" not in formula.left else formula.left
    return f"{left} ~ {with_terms(formula.right, extras)}"


def _in_smallest_layout(draft: DatasetDraft) -> DatasetSpec:
    """Of a draft for `cells`. Pairwise tables stay small however many values the covariates have."""
    names = {variable.name for variable in draft.spec.variables}
    is_enough = draft.spec.outcome.kind == "measured" and names.issuperset(draft.terms or [])
    return draft.spec.model_copy(update={"layout": "pairwise"}) if is_enough else draft.spec


def _spec_of(given: FormulaOrSpec, layout: Layout | None = None) -> DatasetSpec:
    if isinstance(given, str | PathLike):
        given = read_spec(Path(given))
    if not isinstance(given, DatasetSpec | Mapping):
        raise InputError("invalid_request", 'The rows come first, and then a formula such as "y ~ x", or a spec.')
    fields = given.model_dump(include=set(DatasetSpec.model_fields)) if isinstance(given, DatasetSpec) else given
    return validated(DatasetSpec, {"name": "rows", **fields, **({"layout": layout} if layout else {})}, "invalid_spec")


@dataclass(frozen=True)
class _Opened:
    files: RowFiles
    draft: Callable[[str, Layout], DatasetDraft]


@contextmanager
def _opened(rows: Source, reading: Mapping[str, Any]) -> Iterator[_Opened]:
    if is_formula(rows):
        raise InputError("invalid_request", 'The rows come first, and then a formula such as "y ~ x", or a spec.')
    options = validated(RowOptions, reading)
    paths = _paths(rows)
    with ExitStack() as stack:
        # A pipe gives its rows once, and the draft would use them up.
        is_on_disk = len(paths) > 1 or any(each.is_file() or each.is_dir() for each in paths)
        file = None if is_on_disk else stack.enter_context(opened(paths[0]) if paths else body_of(rows, write_rows))

        def draft(formula: str, layout: Layout) -> DatasetDraft:
            with nullcontext((file, options)) if file else opened_together(paths, options) as (whole, how):
                return draft_spec(whole, "rows", how, local_limits(), formula=formula, layout=layout)

        yield _Opened(
            OneFile(file, options, guarded=False) if file else stack.enter_context(LocalFiles(paths, options)), draft
        )


def _paths(rows: Source) -> list[Path]:
    given: Sequence[Any] = rows if isinstance(rows, list | tuple) else [rows]
    return [Path(each) for each in given] if all(isinstance(each, str | PathLike) for each in given) else []


def _content(source: _Opened, spec: DatasetSpec, notes: Sequence[Notice]) -> Tables | Tabulation:
    """Whatever was decided in reading the rows becomes a caveat, which every fit repeats."""
    summary, report = tabulated(source.files, spec, local_limits())
    if not summary.people:
        raise InputError("no_rows", f"No row could be used. {_dropped(report).message}")
    content = unprotected_content(summary)
    said = [
        *content.caveats,
        *notes,
        *report.notes,
        *([_dropped(report)] if report.dropped or report.rows_filtered else []),
    ]
    content.caveats = list({notice.message: notice for notice in said}.values())
    return content


def _dropped(report: PartReport) -> Notice:
    filtered = [f"`where` left out {report.rows_filtered:,}"] if report.rows_filtered else []
    causes = ", ".join([*filtered, *(f"{column!r} is missing in {rows:,}" for column, rows in report.dropped.items())])
    used = f"{report.rows_used:,} of {report.rows_read:,} rows were used"
    return Notice(code="rows_dropped", message=f"{used}: {causes}." if causes else f"{used}.")
