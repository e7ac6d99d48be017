"""Releases and a table's reading, for people."""

from math import inf

from tabreg.documents.printing.typesetting import padded, printable
from tabreg.documents.published import TableReading
from tabreg.documents.release import ReleaseInfo
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.choice import models_for, variables_of
from tabreg.estimate.library import content_of


def releases_text(releases: list[ReleaseInfo]) -> str:
    if not releases:
        return "There is no release that this key may read."
    lines = [["NAME", "OWNER", "PUBLISHED", "PROTECTION", "LAYOUT", "MODEL"]]
    for each in releases:
        formula = f"{each.outcome} ~ {' + '.join(each.factors + each.numerics) or 1}"
        lines.append([each.name, each.owner, f"{each.created_at:%Y-%m-%d}", each.protection.mode, each.layout, formula])
    return "\n".join("  ".join(line).rstrip() for line in padded(lines, str.__add__))


def reading_text(reading: TableReading) -> str:
    content = content_of(reading)
    outcome, _ = variables_of(content)
    model = models_for(content)[0].name
    cases = content.n if isinstance(content, Tables) else sum(content.count)
    lines = [f"Outcome: {outcome or 'unnamed'}", f"Model: {model}", f"Cases: {cases:,.2f}".removesuffix(".00")]
    if isinstance(content, Tabulation):
        lines += _outcome_lines(content)
    lines += content.covariate_lines()
    lines += [f"Note: {note.message}" for note in reading.notes]
    lines += [f"Note: {caveat.message}" for caveat in content.caveats if caveat not in reading.notes]
    return "\n".join(map(printable, lines))


def _outcome_lines(tabulation: Tabulation) -> list[str]:
    if tabulation.categories:
        return [f"Categories: {' < '.join(tabulation.categories)}"]
    bounds = set(zip(tabulation.lower or [], tabulation.upper or [], strict=True)) - {(None, None)}
    ends = sorted((-inf if low is None else low, inf if high is None else high) for low, high in bounds)
    return [f"Brackets: {', '.join(f'{low:.12g} to {high:.12g}' for low, high in ends)}"] if ends else []
