"""The jobs that take a dataset's stored Summaries through disclosure control."""

import hashlib
import json
from importlib.metadata import version

from sqlalchemy import Connection

from tabreg.api.context import Answer, Call, json_answer
from tabreg.api.custodian import records
from tabreg.api.preview import preview
from tabreg.disclosure import control
from tabreg.documents.checking import CheckingReport
from tabreg.documents.errors import StateError
from tabreg.documents.preview import PreviewRequest
from tabreg.documents.release import CheckRequest, Finding, Release, ReleaseInfo, ReleaseOptions, ReleaseRequest
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.library import least_squares
from tabreg.store.private import audit, releases
from tabreg.store.private.datasets import StoredDataset, get_dataset
from tabreg.store.private.owners import lock_owner
from tabreg.store.schema import now
from tabreg.tabulate.summary import Summary


def check(name: str, call: Call) -> Answer:
    request = call.parse(CheckRequest)
    with call.database.reading() as connection:
        summary, history, repeats = _gathered(connection, call, get_dataset(connection, call.caller, name), request)
    result = control.check(summary, request, call.settings.policy, history, call.settings, least_squares)
    result.findings += repeats
    with call.database.writing() as connection:
        audit.record(connection, call.caller, "release_checked", name, publishable=result.publishable)
    return json_answer(result)


def preview_noise(name: str, call: Call) -> Answer:
    request = call.parse(PreviewRequest)
    with call.database.reading() as connection:
        summary = records.summary_of(connection, call, get_dataset(connection, call.caller, name))
    return json_answer(preview(summary, request, call.settings))


def publish(name: str, call: Call) -> Answer:
    """The lock is held from reading the history to adding to it, so of two racing releases one sees the other."""
    request = call.parse(ReleaseRequest)
    with call.database.writing() as connection:
        lock_owner(connection, call.caller.owner)
        dataset = get_dataset(connection, call.caller, name)
        releases.require_free_name(connection, dataset, request)
        summary, history, repeats = _gathered(connection, call, dataset, request)
        try:
            prepared = control.prepare(summary, request, call.settings.policy, history, call.settings, least_squares)
        except StateError as error:
            audit.record(connection, call.caller, "release_refused", request.name, dataset=name, code=error.code)
            refusal = error
        else:
            release = _release(call, dataset, request, prepared)
            report = _report(call, dataset, request, release, prepared, repeats)
            footprint = prepared.footprint.model_dump_json()
            stored = releases.add_release(connection, call.caller, dataset, request, release, footprint, report)
            return Answer(stored, 201)
    raise refusal


def _gathered(
    connection: Connection, call: Call, dataset: StoredDataset, options: ReleaseOptions
) -> tuple[Summary, control.History, list[Finding]]:
    """The dataset's Summary and history, and warnings of parts that repeat others."""
    summary, history = records.summary_of(connection, call, dataset), records.history_of(connection, call, dataset)
    if options.protection.mode == "private":
        history.require_same_protection(options.protection)
        records.require_no_guess(connection, dataset)
    return summary, history, list(records.repeated_parts(connection, call, dataset))


def _report(
    call: Call,
    dataset: StoredDataset,
    request: ReleaseRequest,
    release: Release,
    prepared: control.Prepared,
    repeats: list[Finding],
) -> CheckingReport:
    return CheckingReport(
        **{field: getattr(release, field) for field in ReleaseInfo.model_fields},
        dataset=dataset.spec.name,
        population=dataset.spec.population,
        merges=request.merges,
        analysts=request.analysts,
        design=dataset.spec.design,
        declared_models=[{"model": each.model, **each.options} for each in prepared.content.models or []],
        published_by=call.caller.id,
        tabreg_version=version("tabreg"),
        rules=prepared.evidence.rules,
        warnings=[*prepared.warnings, *repeats],
        compared_with=prepared.evidence.compared_with,
        budget_spent=prepared.evidence.budget_spent,
    )


def _release(call: Call, dataset: StoredDataset, request: ReleaseRequest, prepared: control.Prepared) -> Release:
    content = prepared.content
    canonical = json.dumps(content.model_dump(mode="json", exclude_none=True), sort_keys=True, separators=(",", ":"))
    return Release(
        name=request.name,
        owner=call.caller.owner,
        description=request.description or dataset.spec.description,
        layout=dataset.spec.layout,
        outcome=dataset.spec.outcome.name,
        factors=prepared.factors,
        numerics=prepared.numerics,
        protection=request.protection,
        policy=prepared.policy,
        merged_levels=prepared.merged_levels,
        content_hash=hashlib.sha256(canonical.encode()).hexdigest(),
        created_at=now(),
        tables=content if isinstance(content, Tables) else None,
        tabulation=content if isinstance(content, Tabulation) else None,
    )
