"""The requests that pass, when the one that was made does not."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.recoding.effort import Effort
from tabreg.disclosure.recoding.merges import passing_merges
from tabreg.disclosure.review import Review
from tabreg.disclosure.view import requested_view
from tabreg.documents.release import Finding, ReleaseOptions, RoundedProtection

# So many variables are each tried alone, the most blamed first, and so many of those that are enough are listed.
_OMISSIONS_TRIED = 12
_OMISSIONS_LISTED = 2
# One search for merges may take this share of the time that is left, since others may follow it.
_SEARCH_SHARE = 0.35
# The rest of the time is kept for building a release up from nothing, which nearly always finds one.
_SINGLE_STEPS_SHARE = 0.6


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
        return self.candidate.shown.covariates

    def first_fault(self) -> Finding | None:
        return self.review.first_fault(self.candidate.view)

    def merged(self, effort: Effort) -> "Way | None":
        merges = passing_merges(self.review, self.options, effort.share(_SEARCH_SHARE))
        way = None if merges is None else Way(self.review, self.options.model_copy(update={"merges": merges}))
        return way if way and not way.first_fault() else None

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


def passing_ways(modes: list[Way], findings: list[Finding]) -> list[Way]:
    """`modes` is the `modes_of` a refused request. Every way that is given has been judged as it stands."""
    whole = Effort()
    effort = whole.share(_SINGLE_STEPS_SHARE)
    refused, *rounded = modes
    found = [each for each in rounded if not each.first_fault()]
    found += filter(None, [each.merged(effort) for each in ([refused] if found else modes)])
    review = refused.review
    bounded = None if review.history.own else review.summary.bounded
    with_bounds = modes_of(Way(review.of(bounded), refused.options)) if bounded else []
    found += _least(with_bounds, effort)
    suspects = _most_blamed(refused, findings)
    # A release of the outcome alone answers no question.
    smaller = [[each.without(name) for each in modes] for name in suspects[:_OMISSIONS_TRIED] if suspects[1:]]
    found += islice((way for each in smaller for way in _as_they_are(each, effort)), _OMISSIONS_LISTED)
    found = found or next(filter(None, (_least(each, effort) for each in smaller)), [])
    return found or _built_up(modes, suspects[::-1], whole) or _built_up(with_bounds, suspects[::-1], whole)


def _as_they_are(modes: list[Way], effort: Effort) -> Iterator[Way]:
    return islice((way for way in modes if not effort.is_spent and not way.first_fault()), 1)


def _least(modes: list[Way], effort: Effort) -> list[Way]:
    """The first that passes as it is, or else the last with merges: rounded, it needs the fewest."""
    return list(_as_they_are(modes, effort)) or list(filter(None, [way.merged(effort) for way in modes[-1:]]))


def _most_blamed(way: Way, findings: list[Finding]) -> list[str]:
    """Those of the first finding come first, since that is the real blocker."""
    blamed = [[*each.variables, *each.factors] for each in findings if each.blocking]
    times = Counter(name for names in blamed for name in names)
    ranked = [*blamed[0], *sorted(way.variables, key=lambda name: -times[name])]
    return [name for name in dict.fromkeys(ranked) if name in way.variables]


def _built_up(modes: list[Way], variables: list[str], effort: Effort) -> list[Way]:
    """From the outcome alone, takes in each variable in turn with which the release still passes."""
    found = list[Way]()
    for name in variables if modes and not modes[-1].only([]).first_fault() else ():
        kept = found[0].variables if found else []
        found = _least([each.only([*kept, name]) for each in modes], effort) or found
    return found
