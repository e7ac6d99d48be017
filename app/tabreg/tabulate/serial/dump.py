"""Writes a Summary."""

from pydantic_core import to_json

from tabreg.documents.reading import PartReport
from tabreg.tabulate.guesses import guessed_options
from tabreg.tabulate.moments import Moments
from tabreg.tabulate.serial.schema import FORMAT, FORMAT_VERSION, StoredMoments, StoredRows, StoredWeighted
from tabreg.tabulate.summary import PairwiseSummary, Summary


def dump_summary(summary: Summary, report: PartReport | None = None) -> bytes:
    """With `report`, an upload of the result answers with the numbers of rows that were read and dropped."""
    return to_json(_document(summary, report), inf_nan_mode="null", fallback=lambda array: array.ravel().tolist())


def _document(summary: Summary, report: PartReport | None) -> dict[str, object]:
    document: dict[str, object] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "spec": summary.spec.model_dump(mode="json", exclude_defaults=True),
        "rows": report and _rows(report),
        "levels": summary.levels,
        "origin": summary.origin,
    }
    if summary.sketch:
        document["sketch"] = summary.sketch.model_dump(mode="json", exclude_none=True)
    if summary.figures:
        document["figures"] = summary.figures.model_dump(exclude_defaults=True)
    if summary.file_orders:
        document["file_orders"] = summary.file_orders
    if summary.spec.outcome.bracket_labels is True:
        document["bracket_labels"] = summary.spec.outcome.states
    if isinstance(summary, PairwiseSummary):
        document["pairwise"] = _stored_tables(summary)
    else:
        keys = {"codes": summary.codes, "values": summary.values, "state": summary.state}
        document["cells"] = keys | {"moments": _stored(summary.cells)}
    return document | ({"bounded": _document(summary.bounded, None)} if summary.bounded else {})


def _rows(report: PartReport) -> dict[str, object]:
    """Notes may quote the rows, so only the options that were guessed travel with a Summary."""
    rows = StoredRows(**report.model_dump(exclude={"notes"}), guessed=guessed_options(report.notes))
    return rows.model_dump(exclude_defaults=True)


def _stored_tables(summary: PairwiseSummary) -> dict[str, object]:
    pairs = sorted(summary.crosstabs)
    tables: dict[str, object] = {
        "total": _stored(summary.total),
        "products": summary.products,
        "by_level": [_stored(moments) for moments in summary.by_level],
        "crosstabs": [summary.crosstabs[pair] for pair in pairs],
    }
    if weights := summary.weights:
        tables["weights"] = {
            "products": weights.products,
            "crosstabs": [_stored(weights.crosstabs[at]) for at in pairs],
        }
    if known := summary.leverages:
        tables["leverages"] = {"total": known.total, "by_level": known.by_level}
    return tables


def _stored(moments: Moments) -> dict[str, object]:
    stored = {name: getattr(moments, name) for name, field in StoredMoments.model_fields.items() if field.is_required()}
    if moments.weighted and moments.contributions:
        stored["weighted"] = {name: getattr(moments.weighted, name) for name in StoredWeighted.model_fields}
        stored["contributions"] = _stored(moments.contributions)
    return stored
