"""Adds batches of rows up to a Summary, in memory that does not grow with the rows.

`pairwise` and `cells` each keep the tally of one layout, and both update their moments through `running`.
`sketch` keeps that of the small groups' histograms, beside either.
"""

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.tabulate.tally.cells import CellsTally
from tabreg.tabulate.tally.pairwise import PairwiseTally


def tally_for(spec: DatasetSpec, limits: Limits) -> PairwiseTally | CellsTally:
    return PairwiseTally(spec, limits) if spec.layout == "pairwise" else CellsTally(spec, limits)
