"""The requests that pass, when the one that was made does not."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice, product

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.recoding.effort import Effort
from tabreg.disclosure.recoding.merges import passing_merges
from tabreg.disclosure.review import Review
from tabreg.disclosure.view import requested_view
from tabreg.documents.release import Finding, Merges, ReleaseOptions, RoundedProtection

# So many variables are each tried alone, the most blamed first, and so many of those that are enough are listed.
_OMISSIONS_TRIED = 12
_OMISSIONS_LISTED = 2
# One search for merges may take this share of the effort that is left, since others may follow it.
_SEARCH_SHARE = 0.35
# The rest of the effort is kept for building a release up from nothing, which nearly always finds one.
_SINGLE_STEPS_SHARE = 0.5
# One verdict can cost more than the whole budget. Even then, building up gets this share of it.
_LEAST_KEPT = 0.25


@dataclass(frozen=True)
class Way:
    """A request, with the review that judges it. The review's Summary has new bounds if those are part of the way."""

    review: Review
    options: ReleaseOptions

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.review.summary, requested_view(self.review.summary, self.options), self.review.protection)

    @property
    def variables(self) -> list[str]:
        spec = self.review.summary.spec
        asked = (spec.factors, self.options.factors), (spec.numerics, self.options.numerics)
        return [each.name for declared, chosen in asked for each in declared if chosen is None or each.name in chosen]

    def first_fault(self) -> Finding | None:
        return self.review.first_fault(self.candidate.view)

    def passes(self, effort: Effort) -> bool:
        return effort.first_fault(self.review, self.candidate.view) is None

    def merged(self, effort: Effort) -> "Way | None":
        merges = passing_merges(self.review, self.options, effort.share(_SEARCH_SHARE))
        return way if merges is not None and (way := self.with_merges(merges)).passes(effort) else None

    def with_merges(self, merges: Merges) -> "Way":
        return Way(self.review, self.options.model_copy(update={"merges": self.options.merges | merges}))

    def only(self, variables: list[str]) -> "Way":
        spec = self.review.summary.spec
        chosen: dict[str, object] = {"merges": {k: v for k, v in self.options.merges.items() if k in variables}}
        for field, declared in (("factors", spec.factors), ("numerics", spec.numerics)):
            kept = [each.name for each in declared if each.name in variables]
            chosen[field] = kept if len(kept) < len(declared) else None
        return Way(self.review, self.options.model_copy(update=chosen))

    def without(self, variable: str) -> "Way":
        return self.only([name for name in self.variables if name != variable])


def modes_of(way: Way) -> list[Way]:
    """As it was asked for, and then rounded, unless the dataset's first release has fixed its mode."""
    if not way.review.rules.exact or way.review.history.own:
        return [way]
    rounded = RoundedProtection(mode="rounded")
    rounded.base = max(rounded.base, way.review.rules.policy.rounding_base)
    return [way, Way(way.review.under(rounded), way.options.model_copy(update={"protection": rounded}))]


def passing_ways(modes: list[Way], findings: list[Finding], whole: Effort) -> list[Way]:
    """`modes` is the `modes_of` a refused request. Every way that is given has been judged as it stands."""
    effort = whole.share(_SINGLE_STEPS_SHARE)
    refused, *rounded = modes
    found = [each for each in rounded if each.passes(effort)]
    merged = list(filter(None, [each.merged(effort) for each in ([refused] if found else modes[::-1])]))
    # Rounding is no use on top of merges that are enough alone.
    found += [way for way in merged if way is merged[-1] or way.options.merges != merged[-1].options.merges]
    review = refused.review
    bounded = None if review.history.own else review.summary.bounded
    with_bounds = modes_of(Way(review.of(bounded), refused.options)) if bounded else []
    found += _least(with_bounds, effort)
    suspects = _most_blamed(refused, findings)
    # A release of the outcome alone answers no question.
    smaller = [[each.without(name) for each in modes] for name in suspects[:_OMISSIONS_TRIED] if suspects[1:]]
    found += islice((way for each in smaller for way in _as_it_is(each, effort)), _OMISSIONS_LISTED)
    found = found or next(filter(None, (_least(each, effort) for each in smaller)), [])
    if found:
        return found
    whole.keep(_LEAST_KEPT)
    found = _built_up(modes, suspects[::-1], whole.share(0.5) if bounded else whole)
    return found + _built_up(with_bounds, suspects[::-1], whole)


def _as_it_is(modes: list[Way], effort: Effort) -> list[Way]:
    """The first that passes. What fails when it is rounded fails when it is exact, so the last is judged first."""
    if not modes or effort.is_spent or not modes[-1].passes(effort):
        return []
    return [next(way for way in modes if way is modes[-1] or way.passes(effort))]


def _least(modes: list[Way], effort: Effort) -> list[Way]:
    """The first that passes as it is, or else the last with merges: rounded, it needs the fewest."""
    return _as_it_is(modes, effort) or list(filter(None, [way.merged(effort) for way in modes[-1:]]))


def _most_blamed(way: Way, findings: list[Finding]) -> list[str]:
    """Those of the first finding come first, since that is the real blocker."""
    blamed = [[*each.variables, *each.factors] for each in findings if each.blocking]
    times = Counter(name for names in blamed for name in names)
    ranked = [*blamed[0], *sorted(way.variables, key=lambda name: -times[name])]
    return [name for name in dict.fromkeys(ranked) if name in way.variables]


def _built_up(modes: list[Way], variables: list[str], effort: Effort) -> list[Way]:
    """From the outcome alone, takes in each variable that passes as it is, and then each that passes with merges."""
    if not modes or not (best := modes[-1].only([])).passes(effort):
        return []
    for may_merge, name in product((False, True), variables):
        if name in best.variables or effort.is_spent:
            continue
        wider = modes[-1].only([*best.variables, name]).with_merges(best.options.merges)
        best = (wider.merged(effort) if may_merge else wider if wider.passes(effort) else None) or best
    exact = [each.only(best.variables).with_merges(best.options.merges) for each in modes[:-1]]
    return [next((way for way in exact if way.passes(effort)), best)] if best.variables else []
