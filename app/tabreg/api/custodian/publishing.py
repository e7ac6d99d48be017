"""The jobs that take a dataset's stored Summaries through disclosure control."""

import hashlib
import json

from sqlalchemy import Connection

from tabreg.api.context import Answer, Call, json_answer
from tabreg.api.preview import preview
from tabreg.disclosure import control
from tabreg.disclosure.differencing.footprint import Footprint
from tabreg.documents.errors import StateError
from tabreg.documents.preview import PreviewRequest
from tabreg.documents.release import CheckRequest, Release, ReleaseRequest
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.library import least_squares
from tabreg.store.private import audit, releases
from tabreg.store.private.datasets import StoredDataset, get_dataset
from tabreg.store.private.owners import lock_owner
from tabreg.store.private.parts import stored_summaries
from tabreg.store.schema import now
from tabreg.tabulate.merge import merge
from tabreg.tabulate.serial import load_summary
from tabreg.tabulate.summary import Summary


def check(name: str, call: Call) -> Answer:
    request = call.parse(CheckRequest)
    with call.database.reading() as connection:
        dataset = get_dataset(connection, call.caller, name)
        summary, history = _summary(connection, call, dataset), _history(connection, call, dataset)
    result = control.check(summary, request, call.settings.policy, history, call.settings, least_squares)
    with call.database.writing() as connection:
        audit.record(connection, call.caller, "release_checked", name, publishable=result.publishable)
    return json_answer(result)


def preview_noise(name: str, call: Call) -> Answer:
    request = call.parse(PreviewRequest)
    with call.database.reading() as connection:
        summary = _summary(connection, call, get_dataset(connection, call.caller, name))
    return json_answer(preview(summary, request, call.settings))


def publish(name: str, call: Call) -> Answer:
    """The lock is held from reading the history to adding to it, so of two racing releases one sees the other."""
    request = call.parse(ReleaseRequest)
    with call.database.writing() as connection:
        secret = lock_owner(connection, call.caller.owner)
        dataset = get_dataset(connection, call.caller, name)
        releases.require_free_name(connection, dataset, request)
        summary, history = _summary(connection, call, dataset), _history(connection, call, dataset)
        try:
            prepared = control.prepare(
                summary, request, call.settings.policy, history, secret, call.settings, least_squares
            )
        except StateError as error:
            audit.record(connection, call.caller, "release_refused", request.name, dataset=name, code=error.code)
            refusal = error
        else:
            release = _release(call, dataset, request, prepared)
            footprint = prepared.footprint.model_dump_json()
            return Answer(releases.add_release(connection, call.caller, dataset, request, release, footprint), 201)
    raise refusal


def _summary(connection: Connection, call: Call, dataset: StoredDataset) -> Summary:
    stored = stored_summaries(connection, dataset)
    return merge((load_summary(part, dataset.spec, call.settings) for part in stored), call.settings)


def _history(connection: Connection, call: Call, dataset: StoredDataset) -> control.History:
    own = releases.own_footprints(connection, dataset)
    others = releases.other_footprints(connection, call.caller, dataset)
    return control.History(*([Footprint.model_validate_json(each) for each in stored] for stored in (own, others)))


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
