"""A Summary's exact figures with no rule applied, for someone who holds the rows anyway."""

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.protection.exact import exact_content
from tabreg.disclosure.protection.meaning import add_meaning
from tabreg.disclosure.protection.row_figures import add_row_figures
from tabreg.disclosure.view import requested_view
from tabreg.documents.base import Notice
from tabreg.documents.release import ReleaseOptions
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.summary import Summary

_MARK = "These figures come straight from rows, with no disclosure control. Keep them as confidential as the rows."


def unprotected_content(summary: Summary) -> Tables | Tabulation:
    everything = ReleaseOptions()
    candidate = Candidate(summary, requested_view(summary, everything), everything.protection)
    content = exact_content(candidate.shown)
    add_row_figures(content, candidate, None)
    add_meaning(content, summary, candidate.view)
    content.caveats = [Notice(code="no_disclosure_control", message=_MARK), *content.caveats]
    return content
