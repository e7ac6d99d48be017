"""What to say when no merge helps."""

from itertools import islice

from tabreg.disclosure.recoding.suggest import Search
from tabreg.disclosure.review import Review
from tabreg.documents.release import Finding, RoundedProtection
from tabreg.tabulate.summary import View


def advice(review: Review, view: View, findings: list[Finding], search: Search) -> str:
    ways = [
        f"leave {repr(name) if name else 'all the numeric covariates'} out of `{field}`"
        + (" and take the merges that are then suggested" if merged else "")
        for field, name, merged in islice(search.omissions(view, findings), 3)
    ]
    if review.rules.exact and not review.history.own:
        rounded = review.under(RoundedProtection(mode="rounded"))
        if not rounded.first_fault(view):
            ways.append('publish with `"protection": {"mode": "rounded"}`')
    hints = dict.fromkeys(_hint(finding) for finding in findings if finding.blocking and not finding.omitted)
    verified = [f"It passes if you {', or '.join(ways)}."] if ways else []
    return " ".join(["No merge was found that passes and keeps two levels of each factor.", *verified, *hints])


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
