import re
from datetime import UTC, datetime

import pytest

from tabreg.documents.checking import CheckingReport
from tabreg.documents.checking_page import checking_page

REPORT = {
    "name": "wages-2026",
    "owner": "office",
    "layout": "pairwise",
    "outcome": "wage",
    "factors": ["sex"],
    "numerics": [],
    "protection": {"mode": "exact"},
    "policy": {},
    "content_hash": "ab" * 32,
    "created_at": datetime(2026, 1, 2, tzinfo=UTC),
    "dataset": "wages",
    "published_by": "0123",
    "tabreg_version": "0.2.0",
    "rules": [],
    "warnings": [],
    "compared_with": [],
}


def page_of(**fields):
    return checking_page(CheckingReport.model_validate(REPORT | fields))


@pytest.mark.parametrize(
    ("value", "passes", "limit", "printed"),
    [
        (0.89962, "under", 0.9, ["0.8996", "under 0.9"]),
        (0.33331, "at most", 1 / 3, ["0.33331", "at most 0.33333"]),
        (10, "at least", 10, ["10", "at least 10"]),
        (6043.2, "at least", 10, ["6,043", "at least 10"]),
    ],
)
def test_a_narrow_pass_does_not_print_as_its_limit(value, passes, limit, printed):
    page = page_of(rules=[{"rule": "r", "measure": "m", "value": value, "passes": passes, "limit": limit}])
    assert re.search("<td>m</td><td>(.*?)</td><td>(.*?)</td>", page).groups() == (*printed,)


def test_a_warning_has_no_backticks_and_stays_text():
    page = page_of(warnings=[{"rule": "advice", "blocking": False, "message": "Name the `population` of '<b>'."}])
    assert "Name the <code>population</code> of &#x27;&lt;b&gt;&#x27;." in page


def test_it_says_who_may_read_the_release():
    assert "<td>Everyone with a key</td>" in page_of()
    assert "<td>ministry, office</td>" in page_of(analysts=["ministry"])


def test_the_signatures_name_what_they_sign():
    signatures = page_of().partition("<h2>Signatures")[2]
    assert all(REPORT[field] in signatures for field in ("name", "content_hash"))
