"""Checks a dataset, says what was found, and publishes it if a name is given."""

from typing import Any

from tabreg.cli.output import say
from tabreg.client.client import Client
from tabreg.documents.errors import StateError
from tabreg.documents.release import CheckRequest, CheckResult, Merges
from tabreg.documents.service import OwnRelease

_FINDINGS_SHOWN = 20


def check_and_publish(client: Client, dataset: str, request: CheckRequest, accept_merges: bool) -> str:
    """Gives the sentence that ends a run that went well."""
    options = {field: getattr(request, field) for field in request.model_fields_set - {"name"}}
    if earlier := next((each for each in client.own_releases() if each.name == request.name), None):
        return _confirm(client, dataset, earlier, options, accept_merges)
    result = client.check(dataset, **options)
    _tell(result)
    if not result.publishable and result.suggested_merges and accept_merges:
        say("Checking again with these merges.")
        options["merges"] = result.suggested_merges
        result = client.check(dataset, **options)
        _tell(result)
    if not result.publishable:
        way_out = " Give --accept-merges to take the suggested merges." if result.suggested_merges else ""
        raise StateError("disclosure_risk", f"{dataset!r} is not safe to publish, so nothing was published.{way_out}")
    if request.name is None:
        return f"{dataset!r} passes the check. Nothing was published; --publish NAME does that."
    release = client.publish(dataset, request.name, **options)
    return f"Published {release.name!r} ({release.protection.mode}), with the content hash {release.content_hash}."


def _confirm(client: Client, dataset: str, earlier: OwnRelease, options: dict[str, Any], accept_merges: bool) -> str:
    """The service says whether this is the request that made the release. A new check could suggest other merges."""
    if earlier.withdrawn_at:
        raise StateError("release_exists", f"{earlier.name!r} was withdrawn, and a name is never used again.")
    if accept_merges and _includes(earlier.merges, options.get("merges", {})):
        options = options | {"merges": earlier.merges}
    release = client.publish(dataset, earlier.name, **options)
    return f"{release.name!r} is already published just so, with the content hash {release.content_hash}."


def _includes(merges: Merges, given: Merges) -> bool:
    return all(
        any(set(levels) <= set(group) for group in merges.get(factor, {}).values())
        for factor, groups in given.items()
        for levels in groups.values()
    )


def _tell(result: CheckResult) -> None:
    for blocking, word in ((True, "Unsafe"), (False, "Note")):
        findings = [finding for finding in result.findings if finding.blocking == blocking and finding.rule != "advice"]
        for finding in findings[:_FINDINGS_SHOWN]:
            say(f"{word}: {finding.message}")
        if more := sum(finding.omitted or 1 for finding in findings[_FINDINGS_SHOWN:]):
            say(f"{word}: and {more:,} more findings.")
    for finding in result.findings:
        if finding.rule == "advice":
            say(f"Advice: {finding.message}")
    for factor, groups in result.suggested_merges.items():
        for new, old in groups.items():
            say(f"Suggested: in {factor!r}, merge {', '.join(map(repr, old))} into {new!r}.")
