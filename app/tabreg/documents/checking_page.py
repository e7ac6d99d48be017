"""A checking report as a page to print and sign. It is one file, with no script and nothing to fetch."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from html import escape

from tabreg.documents.checking import CheckingReport, RuleMargin
from tabreg.documents.release import PrivateProtection, Protection, RoundedProtection

_STYLE = """
body { font: 11pt/1.4 system-ui, sans-serif; max-width: 50rem; margin: 2rem auto; padding: 0 1rem; color: #000 }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .25rem .75rem .25rem 0; border-bottom: 1px solid #bbb }
th[scope=row] { width: 11rem }
td { overflow-wrap: break-word }
tr, .signatures { break-inside: avoid }
h2 { font-size: 13pt; margin-top: 1.5rem; break-after: avoid }
code { overflow-wrap: anywhere }
.signatures td { height: 3rem; vertical-align: bottom }
"""
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
CONTENT_POLICY = f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'"


def checking_page(report: CheckingReport) -> str:
    title = escape(f"Checking report of {report.name}")
    rules = [(each.rule.replace("_", " "), each.measure, _number(each.value), _needed(each)) for each in report.rules]
    warnings = [(each.rule.replace("_", " "), each.message) for each in report.warnings]
    compared = [(each.release, each.relation, _number(each.records_apart)) for each in report.compared_with]
    merges = [(name, new, ", ".join(old)) for name, levels in report.merges.items() for new, old in levels.items()]
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>",
        "<p>Confidential: the margins are worked out from figures that were not published.</p><table>",
        *(f'<tr><th scope="row">{name}</th><td>{escape(value)}</td></tr>' for name, value in _facts(report) if value),
        f'<tr><th scope="row">Content hash</th><td><code>{escape(report.content_hash)}</code></td></tr></table>',
        _section("Rules", ["Rule", "Measure", "Found", "Needed"], rules),
        _section("Warnings", ["Rule", "Warning"], warnings),
        _section("Releases that it was compared with", ["Release", "Relation", "Records apart, at least"], compared),
        _section("Merged levels", ["Factor", "Level", "Joins"], merges) if merges else "",
        '<div class="signatures"><h2>Signatures</h2><table><tr><th></th><th>Name</th><th>Date</th><th>Signature</th>',
        *(f'<tr><th scope="row">{role}</th><td></td><td></td><td></td></tr>' for role in ("Checked by", "Approved by")),
        "</table></div></html>\n",
    ]
    return "\n".join(parts)


def _facts(report: CheckingReport) -> list[tuple[str, str | None]]:
    spent = report.budget_spent
    return [
        ("Description", report.description),
        ("Dataset", report.dataset),
        ("Population", report.population or "Not named, so it may share people with any of the owner's datasets"),
        ("Outcome", report.outcome),
        ("Factors", ", ".join(report.factors)),
        ("Numeric covariates", ", ".join(report.numerics)),
        ("Layout", report.layout),
        ("Protection", _protection(report.protection)),
        ("Budget spent", f"ε = {spent.epsilon:.4g} at δ = {spent.delta:g}, with this release" if spent else None),
        ("Published by", f"{report.owner}, with the key {report.published_by}"),
        ("Published at", f"{report.created_at:%Y-%m-%d %H:%M:%S %Z}, by tabreg {report.tabreg_version}"),
    ]


def _protection(protection: Protection) -> str:
    if isinstance(protection, PrivateProtection):
        return f"private, with ε = {protection.epsilon:g} and δ = {protection.delta:g}"
    return f"rounded to {protection.base}" if isinstance(protection, RoundedProtection) else "exact"


def _number(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _needed(margin: RuleMargin) -> str:
    return f"{margin.passes} {_number(margin.limit)}" if margin.passes else "–"


def _section(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in rows)
    head = "".join(f'<th scope="col">{heading}</th>' for heading in headings)
    return f"<h2>{title}</h2>" + (f"<table><thead><tr>{head}</tr></thead>{body}</table>" if body else "<p>None.</p>")
