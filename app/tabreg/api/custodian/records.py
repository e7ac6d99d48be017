"""What the store knows of a dataset and its owner, in the form that disclosure control takes."""

from collections.abc import Iterator

from sqlalchemy import Connection

from tabreg.api.context import Call
from tabreg.api.custodian.models import require_allowed
from tabreg.disclosure.differencing.footprint import Footprint
from tabreg.disclosure.differencing.version_1 import upgraded
from tabreg.disclosure.history import History
from tabreg.disclosure.protection.private.budget import shares_budget
from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.release import Finding, Release
from tabreg.store.private import parts
from tabreg.store.private.datasets import StoredDataset, list_datasets
from tabreg.store.private.history import PastRelease, past_releases, stored_footprint
from tabreg.store.private.owners import owner_secret
from tabreg.tabulate.guesses import guessed_options
from tabreg.tabulate.merge import merge
from tabreg.tabulate.repeats import fingerprint
from tabreg.tabulate.serial import load_summary
from tabreg.tabulate.summary import Summary


def summary_of(connection: Connection, call: Call, dataset: StoredDataset) -> Summary:
    require_allowed(dataset.spec, call.settings)
    stored = parts.stored_summaries(connection, dataset)
    return merge((load_summary(part, dataset.spec, call.settings) for part in stored), call.settings)


def history_of(connection: Connection, call: Call, dataset: StoredDataset) -> History:
    spec, past = dataset.spec, past_releases(connection, call.caller)
    declared = [each.spec for each in list_datasets(connection, call.caller)]
    sharing = [each for each in declared if shares_budget(spec, each.name, each.population)]
    for each in past:
        is_private = each.request.protection.mode == "private"
        if is_private and each.spec and shares_budget(spec, each.dataset_name, each.population):
            sharing.append(each.spec)
    return History(
        own=[_footprint(connection, each) for each in past if each.dataset_id == dataset.id],
        others=[_footprint(connection, each) for each in past if each.dataset_id != dataset.id],
        secret=owner_secret(connection, call.caller.owner),
        budgets=[each.budget for each in sharing if each.budget],
    )


def _footprint(connection: Connection, past: PastRelease) -> Footprint:
    stored, published = stored_footprint(connection, past.request.name)
    if published is None:
        footprint = Footprint.model_validate_json(stored)
    else:
        footprint = upgraded(stored, Release.model_validate_json(published), past.request.merges, past.spec)
    beside = {"release": past.request.name, "dataset": past.dataset_name, "population": past.population}
    return footprint.model_copy(update=beside)


def fingerprints(connection: Connection, call: Call, dataset: StoredDataset) -> dict[str, str]:
    """By the part's name. One that tabreg 0.1.0 stored has none yet."""
    return {
        name: found if summary is None else fingerprint(load_summary(summary, dataset.spec, call.settings))
        for name, found, summary in parts.stored_fingerprints(connection, dataset)
    }


def repeated_parts(connection: Connection, call: Call, dataset: StoredDataset) -> Iterator[Finding]:
    alike: dict[str, list[str]] = {}
    for name, found in fingerprints(connection, call, dataset).items():
        alike.setdefault(found, []).append(name)
    for names in (names for found, names in alike.items() if found and len(names) > 1):
        yield Finding(rule="repeated_part", blocking=False, message=repeat_message(names))


def repeat_message(names: list[str]) -> str:
    return (
        f"The parts {listed(names)} have the same counts and means, so they may be the same records in another order "
        "or form. Each person would then be counted more than once, which defeats the disclosure rules and makes "
        "standard errors too small. If so, delete all but one."
    )


def require_no_guess(connection: Connection, dataset: StoredDataset) -> None:
    """A private release needs each row's value to depend on no other row."""
    for part in parts.list_parts(connection, dataset):
        if guessed := guessed_options(part.notes):
            raise InputError(
                "needs_options",
                f"The part {part.name!r} was read with {' and '.join(f'`{each}`' for each in guessed)} guessed from "
                "its rows, so one person's row could change how the others are read. For a private release, count it "
                f"again with {'that option' if len(guessed) == 1 else 'those options'} given.",
                options=guessed,
            )
