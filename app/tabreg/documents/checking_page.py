"""A checking report as a page to print and sign. It is one file, with no script and nothing to fetch."""

import base64
import hashlib
import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from tabreg.documents.checking import CheckingReport, RuleMargin
from tabreg.documents.design import DesignSpec
from tabreg.documents.release import PrivateProtection, Protection, RoundedProtection

_STYLE = """
@page { margin: 14mm 16mm }
body { font: 10.5pt/1.35 system-ui, sans-serif; max-width: 50rem; margin: 2rem auto; padding: 0 1rem; color: #000 }
@media print { body { font-size: 8.5pt; max-width: none; margin: 0; padding: 0 } }
h1 { font-size: 1.7em; margin: 0 }
h2 { font-size: 1.2em; margin: 1.1em 0 .2em; break-after: avoid }
p { margin: .4em 0 }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .18em 1em .18em 0; border-bottom: 1px solid #bbb }
th[scope=row] { width: 12em }
h1, td, code { overflow-wrap: break-word }
.facts td { overflow-wrap: anywhere }
.rules td:not(:nth-child(2)) { white-space: nowrap }
tr, .signatures { break-inside: avoid }
.signatures tbody :is(th, td) { height: 2.8em; vertical-align: bottom }
"""
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
CONTENT_POLICY = f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'"

_VERDICT = (
    "<p><strong>This release passed every rule below before it was published.</strong> "
    "Keep the report as confidential as the rows: it rests on figures that were not published.</p>"
)
_NO_FIGURE = "–"


def checking_page(report: CheckingReport) -> str:
    title = escape(f"Checking report of {report.name}")
    rules = [(_words(each.rule), each.measure, *_found_and_needed(each)) for each in report.rules]
    warnings = [(_words(each.rule), each.message) for each in report.warnings]
    compared = [(each.release, each.relation, _number(each.records_apart)) for each in report.compared_with]
    merges = [(name, new, ", ".join(old)) for name, levels in report.merges.items() for new, old in levels.items()]
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        f'<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>{_VERDICT}<table class="facts">',
        *(f'<tr><th scope="row">{name}</th><td>{escape(value)}</td></tr>' for name, value in _facts(report) if value),
        f'</table><div class="rules">{_section("Rules", ["Rule", "Measure", "Found", "Needed"], rules)}</div>',
        _explained(rules, "no figure of that kind, or no limit on it"),
        _section("Warnings", ["Rule", "Warning"], warnings),
        _section("Releases that it was compared with", ["Release", "Relation", "Records apart, at least"], compared),
        _explained(compared, "that no group was found to differ, or that the relation calls for no such count"),
        _section("Merged levels", ["Factor", "Level", "Joins"], merges) if merges else "",
        # The signatures may fall on a sheet of their own, so they say what they are for.
        '<div class="signatures"><h2>Signatures</h2>',
        f"<p>For {escape(report.name)}, with the content hash <code>{escape(report.content_hash)}</code></p>",
        "<table><thead><tr><td></td><th>Name</th><th>Date</th><th>Signature</th></tr></thead>",
        *(f'<tr><th scope="row">{role}</th><td></td><td></td><td></td></tr>' for role in ("Checked by", "Approved by")),
        "</table></div></html>\n",
    ]
    return "\n".join(filter(None, parts))


def _facts(report: CheckingReport) -> list[tuple[str, str | None]]:
    spent = report.budget_spent
    readers = ["Everyone with a key"] if report.analysts is None else dict.fromkeys([*report.analysts, report.owner])
    return [
        ("Description", report.description),
        ("Dataset", report.dataset),
        ("Population", report.population or "Not named, so it may share people with any of the owner's datasets"),
        ("Outcome", report.outcome),
        ("Factors", ", ".join(report.factors)),
        ("Numeric covariates", ", ".join(report.numerics)),
        ("Layout", report.layout),
        ("Survey design", _design(report.design) if report.design else None),
        *(("Declared model", _model(each, report.outcome)) for each in report.declared_models),
        ("Readers", ", ".join(readers)),
        ("Protection", _protection(report.protection)),
        ("Budget spent", f"ε = {spent.epsilon:.4g} at δ = {spent.delta:g}, with this release" if spent else None),
        ("Published by", f"{report.owner}, with the key whose id is {report.published_by}"),
        ("Published at", f"{report.created_at:%Y-%m-%d %H:%M:%S %Z}, by tabreg {report.tabreg_version}"),
    ]


def _design(design: DesignSpec) -> str:
    columns = {"weighted": design.weight, "stratified": design.strata, "clustered": design.psu}
    parts = [f"{how} by {column}" for how, column in columns.items() if column]
    parts += [f"{len(design.replicates)} replicate weights"] if design.replicates else []
    return ", ".join(parts) or "None, but its fits have robust standard errors"


def _model(fields: dict[str, Any], outcome: str) -> str:
    kind = ", ".join(fields[name] for name in ("model", "family", "link", "distribution") if name in fields)
    return f"{fields.get('outcome', outcome)} ~ {' + '.join(fields.get('terms', [])) or 1} ({kind})"


def _protection(protection: Protection) -> str:
    if isinstance(protection, PrivateProtection):
        return f"private, with ε = {protection.epsilon:g} and δ = {protection.delta:g}"
    return f"rounded to base {protection.base}" if isinstance(protection, RoundedProtection) else "exact"


def _words(rule: str) -> str:
    return rule.replace("_", " ").capitalize()


def _number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return _NO_FIGURE
    return f"{value:,.0f}" if value >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def _found_and_needed(margin: RuleMargin) -> tuple[str, str]:
    """With enough digits to tell the two apart: 0.8996 must not print as 0.9 beside "under 0.9"."""
    digits = next((each for each in range(3, 10) if _number(margin.value, each) != _number(margin.limit, each)), 3)
    needed = f"{margin.passes} {_number(margin.limit, digits)}" if margin.passes else _NO_FIGURE
    return _number(margin.value, digits), needed


def _explained(rows: Iterable[Sequence[str]], meaning: str) -> str:
    return f"<p>A dash means {meaning}.</p>" if any(_NO_FIGURE in row for row in rows) else ""


def _cell(text: str) -> str:
    """A finding puts the names of fields in backticks."""
    return "<td>" + re.sub("`([^`]+)`", r"<code>\1</code>", escape(text)) + "</td>"


def _section(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
    head = "".join(f'<th scope="col">{heading}</th>' for heading in headings)
    return f"<h2>{title}</h2>" + (f"<table><thead><tr>{head}</tr></thead>{body}</table>" if body else "<p>None.</p>")
