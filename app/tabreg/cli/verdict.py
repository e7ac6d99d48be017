"""A check's answer, for people."""

from tabreg.cli.output import say
from tabreg.documents.base import listed
from tabreg.documents.release import CheckResult, WayOut

# A shift of more than this many standard errors can change what an analyst concludes.
LARGE_SHIFT = 0.5
_FINDINGS_SHOWN = 20
_MEMBERS_SHOWN = 30


def tell(result: CheckResult) -> None:
    for blocking, word in ((True, "Unsafe"), (False, "Note")):
        findings = [finding for finding in result.findings if finding.blocking == blocking and finding.rule != "advice"]
        for finding in findings[:_FINDINGS_SHOWN]:
            say(f"{word}: {finding.message}")
        if more := sum(finding.omitted or 1 for finding in findings[_FINDINGS_SHOWN:]):
            say(f"{word}: and {more:,} more findings.")
    for finding in result.findings:
        if finding.rule == "advice" and not (result.ways_out and result.ways_out[0].description in finding.message):
            say(f"Advice: {finding.message}")
    for number, way in enumerate(result.ways_out, 1):
        say(f"Way out {number}: {way.description}. {price_of(way)}")
        for factor, groups in way.options.merges.items() if way.levels_lost else ():
            for new, old in groups.items():
                say(f"  Suggested: in {factor!r}, merge {listed(old, _MEMBERS_SHOWN)} into {new!r}.")


def price_of(way: WayOut) -> str:
    lost = f"It loses {way.levels_lost:,} level{'s' * (way.levels_lost > 1)}. " if way.levels_lost else ""
    if way.shift is None:
        return f"{lost}How far the estimates move could not be measured."
    moved = way.shift.term if way.shift.level is None else f"{way.shift.term} = {way.shift.level}"
    return f"{lost}Estimates move by up to {way.shift.standard_errors:.2f} standard errors ({moved})."
