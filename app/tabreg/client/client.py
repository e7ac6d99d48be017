"""The service's routes as methods."""

import json
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, BinaryIO, Literal, Self, cast
from urllib.parse import quote

from pydantic import TypeAdapter, ValidationError

from tabreg.client import fitting
from tabreg.client.bodies import Source, body_of
from tabreg.client.offline import table_options, write_table
from tabreg.client.transport import Progress, Transport, unexpected_answer
from tabreg.documents.base import AnyDocument, Document
from tabreg.documents.checking import CheckingReport
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError, StateError, invalid_document, validated
from tabreg.documents.fit import Fit
from tabreg.documents.glm import GlmFit, GlmRequest
from tabreg.documents.grouped import GroupedFit, GroupedRequest
from tabreg.documents.linear import (
    CompareRequest,
    Comparison,
    LinearFit,
    LinearRequest,
    MomentMatrix,
    MomentMatrixRequest,
)
from tabreg.documents.models import model_named
from tabreg.documents.ordinal import OrdinalFit, OrdinalRequest
from tabreg.documents.preview import Preview, PreviewRequest
from tabreg.documents.published import TableReading
from tabreg.documents.reading import DatasetDraft, DraftOptions, PrivateNeeds, UploadOptions
from tabreg.documents.release import CheckRequest, CheckResult, Release, ReleaseInfo, ReleaseRequest
from tabreg.documents.service import AuditEvent, Dataset, OwnRelease, Paging, Part, PopulationRequest
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.documents.tobit import TobitFit, TobitRequest
from tabreg.estimate import fits
from tabreg.estimate.arguments import is_formula, method_like, options_as, require_formula_first
from tabreg.estimate.choice import chosen_fit
from tabreg.estimate.design.formula import Formula
from tabreg.estimate.library import Answer, Data, content_of, predicting, request_for

_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


class Client:
    """`url` and `key` default to TABREG_URL and TABREG_KEY. Keyword options are the fields of the route's request."""

    def __init__(
        self, url: str | None = None, key: str | None = None, *, timeout: float | None = 3600, retries: int = 5
    ) -> None:
        key = (key or os.environ.get("TABREG_KEY", "")).strip()
        if not re.fullmatch("[!-~]+", key):
            raise InputError("missing_key", "Set TABREG_KEY to a key from `tabreg keys create`.")
        url = url or os.environ.get("TABREG_URL") or "http://127.0.0.1:8000"
        self._login = url, key
        self._transport = Transport(url, key, timeout, retries)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def draft(self, rows: Source, **options: Any) -> DatasetDraft:
        """A spec to start from. Every column is sent; `tabreg init` does the same on this machine."""
        query = validated(DraftOptions, options).model_dump(exclude_defaults=True)
        with body_of(rows, partial(self._write_rows, None)) as body:
            return self._ask(DatasetDraft, "POST", "custodian/drafts", body, query=query)

    def private_needs(self, spec: DatasetSpec | Mapping[str, Any]) -> PrivateNeeds:
        body = validated(DatasetSpec, spec).model_dump_json(include=set(DatasetSpec.model_fields), exclude_unset=True)
        return self._ask(PrivateNeeds, "POST", "custodian/private-needs", body)

    def declare(self, spec: DatasetSpec | Mapping[str, Any]) -> Dataset:
        """Declaring the same spec again is no error."""
        declared = validated(DatasetSpec, spec)
        body = declared.model_dump_json(include=set(DatasetSpec.model_fields), exclude_unset=True)
        try:
            return self._ask(Dataset, "POST", "custodian/datasets", body)
        except StateError as error:
            if not error.extra.get("same_request"):
                raise
        return self.dataset(declared.name)

    def datasets(self, *, offset: int = 0, limit: int | None = None) -> list[Dataset]:
        return self._ask(list[Dataset], "GET", "custodian/datasets", query=_page(offset, limit))

    def dataset(self, name: str) -> Dataset:
        return self._ask(Dataset, "GET", _dataset_path(name))

    def delete_dataset(self, name: str) -> None:
        self._transport.send("DELETE", _dataset_path(name))

    def upload(self, dataset: str, part: str, rows: Source, progress: Progress | None = None, **options: Any) -> Part:
        """Counts `rows` as the named part, in place of any that had the name. `progress` gets (sent, total) bytes."""
        path = _dataset_path(dataset, "parts", part)
        query = validated(UploadOptions, options).model_dump(exclude_defaults=True)
        with body_of(rows, partial(self._write_rows, dataset)) as body:
            return self._ask(Part, "PUT", path, body, query=query, progress=progress)

    def parts(self, dataset: str, *, offset: int = 0, limit: int | None = None) -> list[Part]:
        return self._ask(list[Part], "GET", _dataset_path(dataset, "parts"), query=_page(offset, limit))

    def delete_part(self, dataset: str, part: str) -> None:
        self._transport.send("DELETE", _dataset_path(dataset, "parts", part))

    def check(self, dataset: str, **options: Any) -> CheckResult:
        """A dry run of `publish`, with the same options."""
        return self._post(CheckResult, _dataset_path(dataset, "checks"), validated(CheckRequest, options))

    def preview(self, dataset: str, **options: Any) -> Preview:
        """The interval widths that a private release would give."""
        return self._post(Preview, _dataset_path(dataset, "previews"), validated(PreviewRequest, options))

    def publish(self, dataset: str, name: str, **options: Any) -> Release:
        """Publishing the same request again gives the same release, and spends no more of a privacy budget."""
        request = validated(ReleaseRequest, options | {"name": name})
        try:
            return self._post(Release, _dataset_path(dataset, "releases"), request)
        except StateError as error:
            if not error.extra.get("same_request"):
                raise
        return self.release(name)

    def own_releases(self, *, offset: int = 0, limit: int | None = None) -> list[OwnRelease]:
        return self._ask(list[OwnRelease], "GET", "custodian/releases", query=_page(offset, limit))

    def report(self, release: str) -> CheckingReport:
        """The checks that one of the caller's releases passed."""
        return self._ask(CheckingReport, "GET", f"custodian/releases/{_step(release)}/report")

    def report_page(self, release: str) -> str:
        """The same report as HTML, to print and sign."""
        return self._transport.send("GET", f"custodian/releases/{_step(release)}/report", accept="text/html").decode()

    def name_population(self, population: str, *, dataset: str | None = None, release: str | None = None) -> None:
        """Of a dataset, or of the one that a release was made of, which may have been deleted."""
        if (dataset is None) == (release is None):
            raise InputError("invalid_request", "Give either `dataset` or `release`.")
        path = _dataset_path(dataset) if dataset is not None else f"custodian/releases/{_step(release or '')}"
        body = validated(PopulationRequest, {"population": population}).model_dump_json()
        self._ask(PopulationRequest, "PUT", f"{path}/population", body)

    def withdraw(self, name: str) -> None:
        self._transport.send("DELETE", f"custodian/releases/{_step(name)}")

    def audit(self, after: int = 0, limit: int = 1000) -> list[AuditEvent]:
        return self._ask(list[AuditEvent], "GET", "custodian/audit", query={"after": after, "limit": limit})

    def releases(self, *, offset: int = 0, limit: int | None = None) -> list[ReleaseInfo]:
        return self._ask(list[ReleaseInfo], "GET", "analyst/releases", query=_page(offset, limit))

    def release(self, name: str) -> Release:
        return _parsed(Release, self.download(name))

    def download(self, name: str, format: Literal["json", "csv"] = "json") -> bytes:
        """A release exactly as the service gives it, to keep in a file."""
        accept = "text/csv" if format == "csv" else "application/json"
        return self._transport.send("GET", f"analyst/releases/{_step(name)}", accept=accept)

    def read_table(self, table: Source, **options: Any) -> TableReading:
        query = table_options(table, options).model_dump(exclude_defaults=True)
        with body_of(table, write_table) as body:
            return self._ask(TableReading, "POST", "analyst/tabulations", body, query=query)

    @method_like(fitting.fit, fitting.FormulaOptions)
    def fit(self, formula: str, data: Data, model: str | None = None, **options: Any) -> Fit:
        if options.get("rows"):
            return fitting.fit(formula, data, model, **options)
        require_formula_first(formula, data)
        parsed = Formula.parse(formula)
        content = content_of(self.release(data) if isinstance(data, str) else data)
        choice = chosen_fit(parsed, content, model, options)
        result = self._fit(choice.model, data if choice.content is content else choice.content, choice.options)
        return result.absorbing(choice.absorbed)

    @method_like(fits.fit_linear, LinearRequest)
    def fit_linear(self, data: Data, **options: Any) -> LinearFit:
        return cast(LinearFit, self._fit("linear", data, options))

    @method_like(fits.fit_grouped, GroupedRequest)
    def fit_grouped(self, data: Data, **options: Any) -> GroupedFit:
        return cast(GroupedFit, self._fit("grouped", data, options))

    @method_like(fits.fit_tobit, TobitRequest)
    def fit_tobit(self, data: Data, **options: Any) -> TobitFit:
        return cast(TobitFit, self._fit("tobit", data, options))

    @method_like(fits.fit_ordinal, OrdinalRequest)
    def fit_ordinal(self, data: Data, **options: Any) -> OrdinalFit:
        return cast(OrdinalFit, self._fit("ordinal", data, options))

    @method_like(fits.fit_glm, GlmRequest)
    def fit_glm(self, data: Data, **options: Any) -> GlmFit:
        return cast(GlmFit, self._fit("glm", data, options))

    @method_like(fits.moment_matrix, MomentMatrixRequest)
    def moment_matrix(self, data: Data, **options: Any) -> MomentMatrix:
        return self._post(MomentMatrix, "analyst/moment-matrix", _request(MomentMatrixRequest, data, options))

    @method_like(fits.compare, LinearRequest)
    def compare(self, first: Data, second: Data, **options: Any) -> Comparison:
        one, other = (_request(LinearRequest, data, options) for data in (first, second))
        request = CompareRequest(first=one, second=other, confidence=one.confidence)
        return self._post(Comparison, "analyst/comparisons", request)

    def _fit(self, model: str, data: Data, options: Mapping[str, Any]) -> Fit:
        entry = model_named(model)
        result = self._post(entry.result, f"analyst/fits/{entry.name}", _request(entry.request, data, options))
        content = _Download(*self._login, data) if isinstance(data, str) else partial(content_of, data)
        return predicting(result, model, content, options)

    def _write_rows(self, dataset: str | None, frame: Any, file: BinaryIO) -> None:
        from tabreg.client.frames import write_rows

        write_rows(frame, file, None if dataset is None else self.dataset(dataset))

    def _post(self, answer: type[Answer], path: str, request: Document) -> Answer:
        # What the caller left out is the service's to decide: a policy's unset fields are the operator's.
        whole = {"protection", "tables", "tabulation"}
        body = request.model_dump(mode="json", exclude=whole, exclude_unset=True)
        body |= request.model_dump(mode="json", include=whole, exclude_none=True)
        return self._ask(answer, "POST", path, json.dumps(body))

    def _ask(
        self, answer: type[Answer], method: str, path: str, body: str | BinaryIO | None = None, **how: Any
    ) -> Answer:
        return _parsed(answer, self._transport.send(method, path, body, **how))


@dataclass(frozen=True)
class _Download:
    """A release's figures, for a result that is asked to predict. It may outlive its client."""

    url: str
    key: str | None = field(repr=False)
    release: str

    def __call__(self) -> Tables | Tabulation:
        with Client(self.url, self.key) as client:
            return content_of(client.release(self.release))

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled result does not hold the key, and takes TABREG_KEY when it is next used."""
        return _Download, (self.url, None, self.release)


def _request(model: type[AnyDocument], data: Data, options: Mapping[str, Any]) -> AnyDocument:
    if isinstance(data, str) and not is_formula(data):
        return options_as(model, {**options, "release": data})
    return request_for(model, data, options)


def _parsed(answer: type[Answer], content: bytes) -> Answer:
    """Fields that a later service adds are passed over."""
    try:
        parsed: Answer = _adapter(answer).validate_json(content, extra="ignore")
    except ValidationError as error:
        raise unexpected_answer(invalid_document(error).detail) from None
    return parsed


def _page(offset: int, limit: int | None) -> dict[str, Any]:
    return validated(Paging, {"offset": offset, "limit": limit}).model_dump(exclude_defaults=True)


def _dataset_path(*steps: str) -> str:
    return "/".join(["custodian/datasets", *map(_step, steps)])


def _step(name: str) -> str:
    """A name that would lead to another route is refused: deleting the part `..` must not delete its dataset."""
    if name in ("", ".", "..") or re.search("[/\ud800-\udfff]", name):
        raise InputError("invalid_request", f"{name!r} cannot be a name: it is empty, only dots, or has a slash.")
    return quote(name, safe="")
