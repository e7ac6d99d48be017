"""Uploads a dataset, checks it, takes a way out if one was chosen, and publishes it if a name is given."""

from dataclasses import dataclass
from typing import Any

import typer

from tabreg.cli.output import say
from tabreg.cli.uploading import Upload
from tabreg.client.client import Client
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import StateError
from tabreg.documents.release import CheckRequest, CheckResult, Merges, WayOut
from tabreg.documents.service import OwnRelease

# A shift of more than this many standard errors can change what an analyst concludes.
_LARGE_SHIFT = 0.5


@dataclass(frozen=True)
class Submission:
    client: Client
    spec: DatasetSpec
    upload: Upload
    request: CheckRequest
    accept_merges: bool
    way_out: int | None  # counting from 1

    def run(self) -> str:
        """Gives the sentence that ends a run that went well."""
        name = self.spec.name
        options = {field: getattr(self.request, field) for field in self.request.model_fields_set - {"name"}}
        if earlier := next((each for each in self.client.own_releases() if each.name == self.request.name), None):
            return self._confirm(earlier, options)
        self.upload.run()
        result = self._check(options)
        if not result.publishable and (way := self._chosen(result)):
            _announce(way)
            if way.bounds:
                self.upload.run(self.spec.with_bounds(way.bounds))
            options |= dict(way.options)
            result = self._check(options)
        if not result.publishable:
            flags = " Give --way-out 1 to take the cheapest way out." if result.ways_out else ""
            flags += " --accept-merges takes the suggested merges." if result.suggested_merges else ""
            is_extreme = any(each.rule in ("dominance", "isolation") and each.variables for each in result.findings)
            if is_extreme and len(self.client.parts(name)) > 1:
                flags += (
                    " `bounds` are tried only on a single part, so send the files as one folder to be offered them."
                )
            raise StateError("disclosure_risk", f"{name!r} is not safe to publish, so nothing was published.{flags}")
        if self.request.name is None:
            return f"{name!r} passes the check. Nothing was published; --publish NAME does that."
        release = self.client.publish(name, self.request.name, **options)
        return f"Published {release.name!r} ({release.protection.mode}), with the content hash {release.content_hash}."

    def _check(self, options: dict[str, Any]) -> CheckResult:
        result = self.client.check(self.spec.name, **options)
        shown: dict[str, Any] = {
            field: options[field] for field in ("factors", "numerics", "merges") if field in options
        }
        if result.count_again and self.upload.count_again(shown):
            result = self.client.check(self.spec.name, **options)
        for remark in result.remarks():
            say(remark)
        return result

    def _chosen(self, result: CheckResult) -> WayOut | None:
        if self.way_out and result.ways_out:
            if self.way_out > len(result.ways_out):
                raise typer.BadParameter(f"There are only {len(result.ways_out)} ways out.", param_hint="--way-out")
            return result.ways_out[self.way_out - 1]
        return next((way for way in result.ways_out if self.accept_merges and way.only_merges(self.request)), None)

    def _confirm(self, earlier: OwnRelease, options: dict[str, Any]) -> str:
        """The service says whether this is the request that made the release. A new check could offer other ways."""
        if earlier.withdrawn_at:
            raise StateError("release_exists", f"{earlier.name!r} was withdrawn, and a name is never used again.")
        spec = self.spec
        if self.way_out and earlier.dataset == spec.name:
            spec = self._with_bounds_taken()
            options |= self._with_way_taken(earlier)
        self.upload.run(spec)
        if self.accept_merges and _includes(earlier.merges, options.get("merges", {})):
            options |= {"merges": earlier.merges}
        release = self.client.publish(spec.name, earlier.name, **options)
        return f"{release.name!r} is already published just so, with the content hash {release.content_hash}."

    def _with_bounds_taken(self) -> DatasetSpec:
        free = {each.name for each in self.spec.measured if not each.bounds}
        held = self.client.dataset(self.spec.name).measured
        return self.spec.with_bounds({each.name: each.bounds for each in held if each.bounds and each.name in free})

    def _with_way_taken(self, earlier: OwnRelease) -> dict[str, Any]:
        """The changes that a way out could have made to this request, as the earlier release has them."""
        taken: dict[str, Any] = {}
        if self.request.protection.mode == "exact" and earlier.protection.mode == "rounded":
            taken["protection"] = earlier.protection
        for field in ("factors", "numerics"):
            asked = getattr(self.request, field)
            asked = [each.name for each in getattr(self.spec, field)] if asked is None else asked
            if set(getattr(earlier, field)) < set(asked):
                taken[field] = getattr(earlier, field)
        kept = {factor: groups for factor, groups in self.request.merges.items() if factor in earlier.factors}
        return taken | ({"merges": earlier.merges} if _includes(earlier.merges, kept) else {})


def _announce(way: WayOut) -> None:
    say(f"Checking again, with this change: {way.description}.")
    if way.shift and way.shift.standard_errors > _LARGE_SHIFT:
        say(f"WARNING: this changes what analysts will find. {way.price}")


def _includes(merges: Merges, given: Merges) -> bool:
    return all(
        any(set(levels) <= set(group) for group in merges.get(factor, {}).values())
        for factor, groups in given.items()
        for levels in groups.values()
    )
