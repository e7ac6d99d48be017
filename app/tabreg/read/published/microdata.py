"""Tells rows of microdata from a table. A fit of them as a table would take some variable for the counts."""

import numpy as np

from tabreg.documents.published import TableOptions
from tabreg.read.published.cube import Cube
from tabreg.read.published.questions import Offer, Question
from tabreg.read.published.statistics import statistic_in

# Fewer rows than this show no pattern.
FEWEST_ROWS = 12
IF_MICRODATA = "If these are rows of microdata, one for each case, fit them with `tabreg fit FORMULA FILE --rows`."


def microdata_question(sign: str, counts: list[str]) -> Question:
    """`counts` are the columns that could be the counts, were it a table after all."""
    offers = [
        Offer(f"It is a table, and {name[:100]} is each row's number of cases", {"count": name}, is_tentative=True)
        for name in counts
    ]
    return as_microdata(sign, offers)


def as_microdata(sign: str, offers: list[Offer]) -> Question:
    detail = (
        f"These look like rows of microdata, one for each case, and not a table of counts: {sign}. Fit them with "
        "`tabreg fit FORMULA FILE --rows` or `tabreg.tabulate`, or upload them as a dataset."
    )
    return Question("microdata", detail, offers)


def require_crossed(cube: Cube, outcome: int, options: TableOptions) -> None:
    """In a table a group's cases spread over the outcome's classes. In microdata each row has one class."""
    is_vouched = options.count or options.as_counts or statistic_in(cube.unit) == "count"
    sizes = np.bincount(cube.groups(cube.others(outcome)))
    if not is_vouched and len(sizes) >= FEWEST_ROWS and (sizes == 1).mean() > 0.9:
        name = cube.dimensions[outcome].name
        raise microdata_question(f"each has one value of {name!r}", [cube.count_name] if cube.count_name else [])
