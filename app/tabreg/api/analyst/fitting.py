"""The analyst's jobs: a request's release is put inline, so both ways of asking give one answer."""

from collections.abc import Callable
from functools import lru_cache

from tabreg.api.context import Answer, Call, csv_answer, json_answer
from tabreg.documents.base import AnyDocument, Document
from tabreg.documents.fit import Fit
from tabreg.documents.limits import Limits
from tabreg.documents.linear import CompareRequest
from tabreg.documents.models import Figures, ModelOffers
from tabreg.documents.published import TableOptions
from tabreg.documents.release import Release
from tabreg.estimate.choice import models_for, offer_of, variables_of
from tabreg.estimate.library import content_of, guarded, with_content
from tabreg.estimate.models.linear.compare import compare
from tabreg.estimate.outcome import with_chosen_outcome
from tabreg.read.published.table import read_table
from tabreg.read.tidy.writing import release_csv
from tabreg.store.public.releases import release_document

# Parsing a release is a large part of a small fit. These bound what a work process keeps to 4 MB of JSON.
_KEPT_RELEASES = 16
_KEPT_BYTES = 250_000


def estimate(
    model: type[AnyDocument], estimator: Callable[[AnyDocument, Limits], Document], as_csv: bool, call: Call
) -> Answer:
    result = guarded(estimator, _inlined(call.parse(model), call), call.settings)
    return csv_answer(result.to_text("csv")) if as_csv and isinstance(result, Fit) else json_answer(result)


def compare_fits(call: Call) -> Answer:
    request = call.parse(CompareRequest)
    sides = {"first": _inlined(request.first, call), "second": _inlined(request.second, call)}
    return json_answer(guarded(compare, request.model_copy(update=sides), call.settings))


def offer_models(call: Call) -> Answer:
    figures = with_chosen_outcome(_inlined(call.parse(Figures), call))
    content = content_of(figures.tabulation or figures.tables or {})
    offers = [offer_of(entry, content) for entry in models_for(content)]
    return json_answer(ModelOffers(models=offers, covariates=variables_of(content)[1]))


def read_published_table(options: TableOptions, call: Call) -> Answer:
    return Answer(read_table(call.body, options, call.settings).model_dump_json(exclude_none=True).encode())


def release_as_csv(name: str, call: Call) -> Answer:
    return csv_answer(release_csv(_release(name, call)))


def _release(name: str, call: Call) -> Release:
    """It is read every time, so that a withdrawal or a key's limits hold at once. Only its parsing is saved."""
    with call.database.reading() as connection:
        document = release_document(connection, call.caller, name)
    return _parsed(document) if len(document) <= _KEPT_BYTES else Release.model_validate_json(document)


@lru_cache(_KEPT_RELEASES)
def _parsed(document: bytes) -> Release:
    return Release.model_validate_json(document)


def _inlined(request: AnyDocument, call: Call) -> AnyDocument:
    name = getattr(request, "release", None)
    return request if name is None else with_content(request, content_of(_release(name, call)))
