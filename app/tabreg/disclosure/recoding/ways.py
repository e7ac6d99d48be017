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
    return [way, Way(way.review.under(rounded), way.options.model_copy(update={"protection": rounded}))]


def passing_ways(modes: list[Way], findings: list[Finding]) -> list[Way]:
    """`modes` is the `modes_of` a refused request. Every way that is given has been judged as it stands."""
    effort = Effort()
    refused, *rounded = modes
    found = [each for each in rounded if not each.first_fault()]
    found += filter(None, [each.merged(effort) for each in ([refused] if found else modes)])
    review = refused.review
    if review.summary.bounded and not review.history.own:
        found += _least(modes_of(Way(review.of(review.summary.bounded), refused.options)), effort)
    suspects = _most_blamed(refused, findings)[:_OMISSIONS_TRIED]
    # A release of the outcome alone answers no question.
    smaller = ([each.without(name) for each in modes] for name in suspects if len(refused.variables) > 1)
    found += islice((way for each in smaller for way in _as_they_are(each, effort)), _OMISSIONS_LISTED)
    return found or _by_elimination(modes, effort)


def _as_they_are(modes: list[Way], effort: Effort) -> Iterator[Way]:
    return islice((way for way in modes if not effort.is_spent and not way.first_fault()), 1)


def _least(modes: list[Way], effort: Effort) -> list[Way]:
    """The first that passes as it is, or else the last with merges: rounded, it needs the fewest."""
    return list(_as_they_are(modes, effort)) or list(filter(None, [modes[-1].merged(effort)]))


def _most_blamed(way: Way, findings: list[Finding]) -> list[str]:
    """Those of the first finding come first, since that is the real blocker."""
    blamed = [[*each.variables, *each.factors] for each in findings if each.blocking]
    times = Counter(name for names in blamed for name in names)
    ranked = [*blamed[0], *sorted(way.variables, key=lambda name: -times[name])]
    return [name for name in dict.fromkeys(ranked) if name in way.variables]


def _by_elimination(modes: list[Way], effort: Effort) -> list[Way]:
    """Leaves out what each fault blames until the rest passes, and then takes back what it can."""
    whole = modes[-1]
    kept, found = whole.variables, list[Way]()
    while not found and len(kept) > 1 and not effort.is_spent:
        way = whole.only(kept)
        if not (fault := way.first_fault()):
            return [way]
        kept.remove(_culprit(way, fault))
        found = _least([each.only(kept) for each in modes], effort)
    for name in (each for each in whole.variables if found and each not in kept):
        found = _least([each.only([*found[0].variables, name]) for each in modes], effort) or found
    return found


def _culprit(way: Way, fault: Finding) -> str:
    """A numeric covariate that the fault names, or else the factor with the most levels."""
    shown = way.candidate.shown
    if numerics := [name for name in fault.variables if name in shown.covariates]:
        return numerics[0]
    sizes = {factor.name: len(levels) for factor, levels in zip(shown.spec.factors, shown.levels, strict=False)}
    named = [name for name in fault.factors if name in shown.covariates]
    return max(named or shown.covariates, key=lambda name: sizes.get(name, 0))
