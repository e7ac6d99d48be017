"""The commands that fit a model and print results."""

import json
import os
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import typer
from pydantic import ValidationError

from tabreg.cli.analyst import given_flags, with_table_flags
from tabreg.cli.output import Output, chosen_format, deliver, in_a_folder, require_apart, say
from tabreg.cli.questions import answered
from tabreg.documents.base import ID_PATTERN
from tabreg.documents.errors import InputError, TabregError
from tabreg.documents.models import MODELS
from tabreg.documents.result import Result, Style

if TYPE_CHECKING:
    from tabreg.documents.fit import Fit

ModelName: Any = Literal[*MODELS]
Format = Annotated[Style | None, typer.Option(help="Default: by --output's ending, or text.")]
Plot = Annotated[
    Path | None,
    typer.Option(help="Also draw the coefficients, as .png, .svg or .pdf.", dir_okay=False, callback=in_a_folder),
]

# The panels of `tabreg fit -h`.
_of_the_data, _of_the_model, _of_the_coding, _of_the_errors = (
    partial(typer.Option, rich_help_panel=panel) for panel in ("Data", "Model", "Coding", "Standard errors")
)


@with_table_flags("preview")
def fit(
    formula: Annotated[str, typer.Argument(help='Such as "income ~ sex + age" or "log(income) ~ sex * age".')],
    source: Annotated[
        str | None,
        typer.Argument(help="A published table, a downloaded release or, with --rows, microdata. Or a release's name."),
    ] = None,
    release: Annotated[str | None, _of_the_data(help="A release at TABREG_URL, even if a file has its name.")] = None,
    rows: Annotated[bool, _of_the_data("--rows", help="The file is microdata: count it here, and fit it.")] = False,
    spec: Annotated[
        Path | None, _of_the_data(help="With --rows: count by this spec, such as for weights.", exists=True)
    ] = None,
    header_row: Annotated[int | None, _of_the_data(help="With --rows: the line that holds the column names.")] = None,
    model: Annotated[ModelName | None, _of_the_model(help="Default: what suits the outcome.")] = None,
    distribution: Annotated[
        str | None, _of_the_model(help="Of a grouped fit: normal, logistic, exponential, weibull or free.")
    ] = None,
    scale_terms: Annotated[
        str | None, _of_the_model(help='The terms of log σ in a grouped, Tobit or ordinal fit, such as "sex + age".')
    ] = None,
    known_mean: Annotated[float | None, _of_the_model(help="Of a grouped fit: a mean for it to match.")] = None,
    family: Annotated[str | None, _of_the_model(help="binomial or poisson. Implies --model glm.")] = None,
    link: Annotated[str | None, _of_the_model(help="Of an ordinal or binomial fit: probit, logit or cloglog.")] = None,
    event: Annotated[str | None, _of_the_model(help="Of a binomial fit: the category that counts as 1.")] = None,
    exposure: Annotated[str | None, _of_the_model(help="Of a Poisson fit: the covariate of time at risk.")] = None,
    endogenous: Annotated[
        list[str] | None, _of_the_model(help="For two-stage least squares: a covariate to be instrumented.")
    ] = None,
    instrument: Annotated[list[str] | None, _of_the_model(help="An instrument, which is not in the formula.")] = None,
    coding: Annotated[
        str | None, _of_the_coding(help="weighted (the default), sum, or reference as in Stata and R.")
    ] = None,
    reference: Annotated[
        list[str] | None, _of_the_coding(help="A reference level. Implies reference coding.", metavar="FACTOR=LEVEL")
    ] = None,
    robust: Annotated[bool, _of_the_errors("--robust", help="Robust standard errors, as in Stata.")] = False,
    cluster: Annotated[str | None, _of_the_errors(help="Cluster the standard errors by this factor.")] = None,
    sample_size: Annotated[
        int | None, _of_the_errors(help="The respondents behind a table of weighted totals.")
    ] = None,
    design_effect: Annotated[float | None, _of_the_errors(help="Multiplies such a table's variances.")] = None,
    confidence: Annotated[float | None, _of_the_errors(help="The intervals' level. Default: 0.95.")] = None,
    option: Annotated[
        list[str] | None, _of_the_model(help="Any other field of the fit's request.", metavar="NAME=JSON")
    ] = None,
    format: Format = None,
    output: Output = None,
    plot: Plot = None,
    **flags: Any,
) -> None:
    """Fit a model to a release, to a published table's file, or with --rows to your own rows."""
    options = given_flags({"distribution": distribution, "link": link, "coding": coding, "confidence": confidence})
    options |= given_flags({"scale_terms": [scale_terms] if scale_terms else None, "known_mean": known_mean})
    options |= given_flags({"family": family, "event": event, "exposure": exposure})
    options |= given_flags({"endogenous": endogenous or None, "instruments": instrument or None})
    options |= given_flags({"covariance": "robust" if robust and not cluster else None, "cluster": cluster})
    options |= given_flags({"sample_size": sample_size, "design_effect": design_effect})
    options |= given_flags({"reference": _pairs(reference, "--reference") or None})
    options |= {name.replace("-", "_"): _json_or_text(value) for name, value in _pairs(option, "--option").items()}
    if misplaced := options.keys() & {"formula", "data", "model", "rows", "self"}:
        raise typer.BadParameter(f"`{min(misplaced)}` is not a field of a fit's request.", param_hint="--option")
    if (source is None) == (release is None):
        raise typer.BadParameter("Give one file or one release after the formula.", param_hint="SOURCE")
    if "~" not in formula and "~" in (source or ""):
        raise typer.BadParameter('The formula comes first: tabreg fit "y ~ x" FILE.', param_hint="FORMULA")
    if not rows and (spec or header_row):
        raise typer.BadParameter("--spec and --header-row go with --rows.")
    style = _style(format, output, plot)
    if rows:
        if source is None or not Path(source).exists():
            raise typer.BadParameter(f"There is no file {source or release!r}.", param_hint="SOURCE")
        require_apart(output, Path(source))
        result = _fit_rows(formula, Path(source), model, options, given_flags(flags | {"header_row": header_row}), spec)
    elif source is not None and Path(source).exists() and not Path(source).is_dir():
        require_apart(output, Path(source))
        result = _fit_file(formula, Path(source), model, options, given_flags(flags))
    elif source is not None and not re.fullmatch(ID_PATTERN, source):
        raise typer.BadParameter(f"There is no file {source!r}.", param_hint="SOURCE")
    elif given_flags(flags):
        raise typer.BadParameter(
            f"{source or release} is not a file, so there is no table to read.", param_hint="SOURCE"
        )
    else:
        result = _fit_release(formula, release or source or "", release is None, model, options)
    # Whoever sends the table to a file or a program must still see these.
    for warning in result.warnings if output or style != "text" else ():
        say(f"Warning: {warning.message}")
    _deliver_result(result, style, output, plot)


def _fit_rows(
    formula: str, path: Path, model: Any, options: dict[str, Any], reading_options: dict[str, Any], spec: Path | None
) -> "Fit":
    from tabreg.client.rows import fit_rows
    from tabreg.documents.reading import RowOptions
    from tabreg.estimate.design.formula import Formula

    if others := reading_options.keys() - RowOptions.model_fields.keys():
        raise typer.BadParameter(f"--{min(others).replace('_', '-')} is for a published table, and not for --rows.")
    return fit_rows(Formula.parse(formula), path, model, options, reading_options, spec)


def _fit_file(formula: str, path: Path, model: Any, options: dict[str, Any], reading_options: dict[str, Any]) -> "Fit":
    from tabreg.client import offline
    from tabreg.estimate.design.formula import Formula
    from tabreg.estimate.library import content_of, fit_formula

    parsed, reading = answered(partial(offline.read_for, Formula.parse(formula), path), reading_options)
    # The caveats come back as the fit's warnings.
    caveats = content_of(reading).caveats
    for note in reading.notes:
        if note not in caveats:
            say(f"Note: {note.message}")
    return fit_formula(parsed, reading, model, options)


def _fit_release(formula: str, name: str, may_be_file: bool, model: Any, options: dict[str, Any]) -> "Fit":
    from tabreg.client.client import Client

    try:
        with Client() as client:
            return client.fit(formula, name, model, **options)
    except TabregError as error:
        if may_be_file and error.code in ("missing_key", "not_found", "unreachable"):
            error.detail = f"There is no file {name!r}, so it was taken for a release. {error.detail}"
        raise


def table(
    files: Annotated[
        list[Path], typer.Argument(help="From `tabreg fit --output FILE.json`.", exists=True, dir_okay=False)
    ],
    format: Format = None,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Set saved fits side by side."""
    from tabreg.documents import side_by_side

    require_apart(output, *files)
    style = _style(format, output, plot)
    are_distinct = len({file.stem for file in files}) == len(files)
    result = side_by_side.table({file.stem if are_distinct else str(file): _saved_fit(file) for file in files})
    _deliver_result(result, style, output, plot)


def _saved_fit(path: Path) -> "Fit":
    for entry in MODELS.values():
        with suppress(ValidationError):
            return entry.result.model_validate_json(path.read_bytes())
    raise InputError("invalid_request", f"{path} is not a fit. `tabreg fit --output FILE.json` saves one.")


def _style(format: Style | None, output: Path | None, plot: Path | None) -> Any:
    """What cannot be written is refused before the work is done."""
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise typer.BadParameter("Its ending is .png, .svg or .pdf.", param_hint="--plot")
    return chosen_format(format, output, get_args(Style)) or "text"


def _deliver_result(result: Result, style: Style, output: Path | None, plot: Path | None) -> None:
    if plot:
        # A file needs no display.
        os.environ["MPLBACKEND"] = "agg"
        result.plot().figure.savefig(plot, dpi=200)
    deliver(result.to_text(style), output)


def _pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    if any("=" not in text for text in texts or []):
        raise typer.BadParameter("It takes a name, `=` and a value.", param_hint=flag)
    return dict(text.split("=", 1) for text in texts or [])


def _json_or_text(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
