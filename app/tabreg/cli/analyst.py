"""The analyst's commands."""

import inspect
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_origin

import typer

from tabreg.cli.output import Output, deliver, require_apart, say
from tabreg.documents.base import ID_PATTERN
from tabreg.documents.errors import TabregError
from tabreg.documents.models import MODELS
from tabreg.documents.published import TableOptions

if TYPE_CHECKING:
    from tabreg.documents.fit import Fit

Command = Callable[..., None]
ModelName: Any = Literal[*MODELS]


def _with_table_flags(*left_out: str) -> Callable[[Command], Command]:
    """Gives the command's `**flags` a flag for each option of the reader, so that the two cannot drift apart."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        *parameters, _ = signature.parameters.values()
        for name, field in TableOptions.model_fields.items():
            kind: Any = list[str] if get_origin(field.annotation) is list else str
            kind = bool if field.annotation in (bool, bool | None) else kind
            flag = typer.Option(help=field.description, rich_help_panel="Reading a published table")
            if name not in left_out:
                parameters.append(
                    inspect.Parameter(
                        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, flag]
                    )
                )
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return decorate


def releases(
    name: Annotated[str | None, typer.Argument(help="The release to download. Default: list them all.")] = None,
    format: Annotated[
        Literal["json", "csv"] | None,
        typer.Option(help="Default: text for the list; for a release, CSV if --output ends in .csv, or else JSON."),
    ] = None,
    output: Output = None,
) -> None:
    """List the releases that TABREG_KEY may read at TABREG_URL, or download one."""
    from tabreg.cli.listings import releases_text
    from tabreg.client.client import Client

    format = _format(format, output, ("json", "csv"))
    if name is None and format == "csv":
        raise typer.BadParameter("The list is text or JSON. Name a release to get its CSV.", param_hint="--format")
    with Client() as client:
        if name is not None:
            deliver(client.download(name, format or "json"), output)
        elif format == "json":
            deliver(json.dumps([each.model_dump(mode="json") for each in client.releases()], indent=2), output)
        else:
            deliver(releases_text(client.releases()), output)


@_with_table_flags()
def read_table(
    file: Annotated[Path, typer.Argument(help="A published table.", exists=True, dir_okay=False)],
    format: Annotated[
        Literal["text", "json"] | None,
        typer.Option(help="JSON can be fitted or posted. Default: by --output's ending, or text."),
    ] = None,
    output: Output = None,
    **flags: Any,
) -> None:
    """Show how a published table is read, with no server."""
    from tabreg.cli.listings import reading_text
    from tabreg.client import offline

    require_apart(output, file)
    reading = offline.read_table(file, **_given(flags))
    is_json = _format(format, output, ("json",)) == "json"
    deliver(reading.model_dump_json(exclude_none=True) if is_json else reading_text(reading), output)


@_with_table_flags("outcome")
def fit(
    formula: Annotated[str, typer.Argument(help='Such as "income ~ sex + age" or "log(income) ~ sex * age".')],
    source: Annotated[
        str | None,
        typer.Argument(help="A published table or a downloaded release; if there is no such file, a release's name."),
    ] = None,
    release: Annotated[str | None, typer.Option(help="A release at TABREG_URL, even if a file has its name.")] = None,
    model: Annotated[ModelName | None, typer.Option(help="Default: what suits the outcome.")] = None,
    distribution: Annotated[
        str | None, typer.Option(help="Of a grouped fit: normal, logistic, exponential or weibull.")
    ] = None,
    family: Annotated[str | None, typer.Option(help="binomial or poisson. Implies --model glm.")] = None,
    link: Annotated[str | None, typer.Option(help="Of an ordinal or binomial fit: probit, logit or cloglog.")] = None,
    event: Annotated[str | None, typer.Option(help="Of a binomial fit: the category that counts as 1.")] = None,
    exposure: Annotated[str | None, typer.Option(help="Of a Poisson fit: the covariate of time at risk.")] = None,
    coding: Annotated[
        str | None, typer.Option(help="weighted (the default), sum, or reference as in Stata and R.")
    ] = None,
    reference: Annotated[
        list[str] | None, typer.Option(help="A reference level. Implies reference coding.", metavar="FACTOR=LEVEL")
    ] = None,
    robust: Annotated[bool, typer.Option("--robust", help="Robust standard errors, as in Stata.")] = False,
    cluster: Annotated[str | None, typer.Option(help="Cluster the standard errors by this factor.")] = None,
    confidence: Annotated[float | None, typer.Option(help="The intervals' level. Default: 0.95.")] = None,
    option: Annotated[
        list[str] | None, typer.Option(help="Any other field of the fit's request.", metavar="NAME=JSON")
    ] = None,
    format: Annotated[
        Literal["text", "json", "csv", "markdown", "latex"] | None,
        typer.Option(help="Default: by --output's ending, or text."),
    ] = None,
    output: Output = None,
    **flags: Any,
) -> None:
    """Fit a model to a release, or straight to a published table's file."""
    options = _given({"distribution": distribution, "link": link, "coding": coding, "confidence": confidence})
    options |= _given({"family": family, "event": event, "exposure": exposure})
    options |= _given({"covariance": "robust" if robust and not cluster else None, "cluster": cluster})
    options |= _given({"reference": _pairs(reference, "--reference") or None})
    options |= {name.replace("-", "_"): _json_or_text(value) for name, value in _pairs(option, "--option").items()}
    if misplaced := options.keys() & {"formula", "data", "model", "self"}:
        raise typer.BadParameter(f"`{min(misplaced)}` is not a field of a fit's request.", param_hint="--option")
    if (source is None) == (release is None):
        raise typer.BadParameter("Give one file or one release after the formula.", param_hint="SOURCE")
    if source is not None and Path(source).exists() and not Path(source).is_dir():
        require_apart(output, Path(source))
        result = _fit_file(formula, Path(source), model, options, _given(flags))
    elif source is not None and not re.fullmatch(ID_PATTERN, source):
        raise typer.BadParameter(f"There is no file {source!r}.", param_hint="SOURCE")
    elif _given(flags):
        raise typer.BadParameter(
            f"{source or release} is not a file, so there is no table to read.", param_hint="SOURCE"
        )
    else:
        result = _fit_release(formula, release or source or "", release is None, model, options)
    _deliver_fit(result, _format(format, output, ("json", "csv", "markdown", "latex")) or "text", output)


def _fit_file(formula: str, path: Path, model: Any, options: dict[str, Any], reading_options: dict[str, Any]) -> "Fit":
    from tabreg.client import offline
    from tabreg.estimate.design.formula import Formula
    from tabreg.estimate.library import content_of

    parsed, reading = offline.read_for(Formula.parse(formula), path, reading_options)
    # The caveats come back as the fit's warnings.
    caveats = content_of(reading).caveats
    for note in reading.notes:
        if note not in caveats:
            say(f"Note: {note.message}")
    return offline.fit_formula(parsed, reading, model, options)


def _fit_release(formula: str, name: str, may_be_file: bool, model: Any, options: dict[str, Any]) -> "Fit":
    from tabreg.client.client import Client

    try:
        with Client() as client:
            return client.fit(formula, name, model, **options)
    except TabregError as error:
        if may_be_file and error.code in ("missing_key", "not_found", "unreachable"):
            error.detail = f"There is no file {name!r}, so it was taken for a release. {error.detail}"
        raise


def _deliver_fit(result: "Fit", format: Any, output: Path | None) -> None:
    from tabreg.read.tidy.writing import fit_csv

    # Whoever sends the table to a file or a program must still see these.
    if output or format != "text":
        for warning in result.warnings:
            say(f"Warning: {warning.message}")
    if format == "json":
        deliver(result.model_dump_json(indent=2), output)
    else:
        deliver(fit_csv(result) if format == "csv" else result.to_text(format), output)


def _format(given: Any, output: Path | None, known: tuple[str, ...]) -> Any:
    by_ending = (
        {".json": "json", ".csv": "csv", ".md": "markdown", ".tex": "latex"}.get(output.suffix.lower())
        if output
        else None
    )
    return given or (by_ending if by_ending in known else None)


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def _pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    if any("=" not in text for text in texts or []):
        raise typer.BadParameter("It takes a name, `=` and a value.", param_hint=flag)
    return dict(text.split("=", 1) for text in texts or [])


def _json_or_text(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
