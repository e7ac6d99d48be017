"""Completes a refusal: the real blocker first, the ways out with their prices, and what else would help."""

from collections.abc import Callable

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.recoding.effort import Effort
from tabreg.disclosure.recoding.price import LeastSquares, Pricer
from tabreg.disclosure.recoding.scores import Content
from tabreg.disclosure.recoding.ways import Way, modes_of, passing_ways
from tabreg.disclosure.review import Review
from tabreg.documents.base import listed
from tabreg.documents.release import CheckResult, Finding, ReleaseContents, ReleaseOptions, WayOut

_MOST_LISTED = 4
# What a loss counts for in the ranking, beside a shift in standard errors. Five lost levels weigh as a shift that
# matters. An estimate that is gone cannot be had at any precision, so a lost covariate outweighs all but a gross shift.
_A_LEVEL_LOST = 0.1
_A_VARIABLE_LOST = 5.0
# Bounds change what the variable means, and need the rows again.
_A_VARIABLE_BOUNDED = 0.5
_CELLS_OF_NUMBERS = "In `cells`, each value of a numeric covariate has its own cells: use `pairwise`, or `breaks`."
_CUT_SHORT = (
    "The search for ways out stopped at its limit. Ask for just the covariates that you need, and it gets further."
)


def add_ways_out(
    result: CheckResult,
    review: Review,
    options: ReleaseOptions,
    content_of: Callable[[Candidate], Content],
    fit: LeastSquares | None,
) -> None:
    modes = modes_of(Way(review, options))
    refused = modes[0]
    _put_real_blocker_first(result, modes[-1])
    effort = Effort()
    effort.charge_for_check(refused.candidate.shown)
    passing = passing_ways(modes, result.findings, effort)
    pricer = Pricer(refused.candidate, review.rules.policy.threshold, content_of, fit if passing else None)
    ways = [_priced(way, refused, pricer) for way in passing]
    # A shift that could not be measured may be as large as any that was.
    unknown = max((way.shift.standard_errors for way in ways if way.shift), default=0)
    ways.sort(key=lambda way: _losses(way) + (way.shift.standard_errors if way.shift else unknown))
    merges_alone = next((way for way in ways if way.only_merges(options)), None)
    result.ways_out = ways[:_MOST_LISTED]
    # It matters only if a longer search might have kept more of the covariates.
    if effort.is_spent and all(way.left_out for way in ways):
        result.findings.append(Finding(rule="advice", blocking=False, message=_CUT_SHORT))
    if merges_alone:
        result.suggested_merges = merges_alone.options.merges
        if merges_alone not in result.ways_out:
            result.ways_out[-1] = merges_alone
    else:
        result.findings.append(Finding(rule="advice", blocking=False, message=_advice(result, modes[-1])))


def _put_real_blocker_first(result: CheckResult, lenient: Way) -> None:
    """A fault that rounding leaves comes before those that it cures."""
    if fault := lenient.first_fault():
        result.findings = [fault, *(each for each in result.findings if each != fault)]


def _priced(way: Way, refused: Way, pricer: Pricer) -> WayOut:
    before, after = refused.candidate, way.candidate
    left_out = [name for name in before.shown.covariates if name not in after.shown.covariates]
    lost = {
        before.summary.spec.factors[i].name: len(before.view.factors[i].labels) - len(grouping.labels)
        for i, grouping in after.view.factors.items()
    }
    measured = zip(before.summary.spec.measured, after.summary.spec.measured, strict=True)
    # Those of a covariate that is left out count too, since the leverages were found with them.
    bounds = {new.name: new.bounds for old, new in measured if new.bounds and not old.bounds}
    ranges = [
        f"{name!r} the `bounds` [{low:g}, {high:g}]" for name, (low, high) in bounds.items() if name not in left_out
    ]
    steps = [f"give {', '.join(ranges)}"] if ranges else []
    for field in ("numerics", "factors"):
        if names := [each.name for each in getattr(before.shown.spec, field) if each.name in left_out]:
            steps.append(f"leave {listed(names)} out of `{field}`")
    if merged := [name for name, levels in lost.items() if levels]:
        steps.append(f"merge levels of {listed(merged)}")
    if after.protection != before.protection:
        steps.append("publish in the mode `rounded`")
    return WayOut(
        description=" and ".join(steps),
        options=ReleaseContents(**{field: getattr(way.options, field) for field in ReleaseContents.model_fields}),
        bounds=bounds,
        left_out=left_out,
        levels_lost=sum(lost.values()),
        shift=pricer.shift(after),
    )


def _losses(way: WayOut) -> float:
    losses = _A_LEVEL_LOST * way.levels_lost + _A_VARIABLE_LOST * len(way.left_out)
    return losses + _A_VARIABLE_BOUNDED * len(way.bounds.keys() - way.left_out)


def _advice(result: CheckResult, lenient: Way) -> str:
    if result.ways_out:
        return f"No merge alone is enough. It passes if you {', or '.join(way.description for way in result.ways_out)}."
    if fault := lenient.only([]).first_fault():
        return f"No choice of covariates can pass, since the outcome alone does not. {fault.message} {_hint(fault)}"
    hints = dict.fromkeys(_hint(finding) for finding in result.findings if finding.blocking and not finding.omitted)
    spec = lenient.review.summary.spec
    cause = [_CELLS_OF_NUMBERS] if spec.layout == "cells" and spec.numerics else []
    return " ".join(["No covariate was found that can be published with the outcome.", *cause, *hints])


def _hint(finding: Finding) -> str:
    if finding.rule == "dominance":
        return (
            "Extreme values can be tamed by `bounds`, or the outcome's by `transform` or `brackets`, in a new dataset."
        )
    if finding.rule == "isolation" and finding.variables:
        return (
            "A numeric covariate can get `bounds`, or become a factor with `breaks`; declare its square with `power`."
        )
    if finding.rule == "differencing":
        return "Keep to the records and the merges that were published, or wait until enough records have changed."
    return "More records would help, or fewer or coarser variables."
