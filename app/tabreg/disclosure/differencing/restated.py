"""A column that is an earlier one in other units, shifted, reversed, standardised or rounded.

Every value then differs, so the datasets are many records apart, and yet an analyst can undo the change and subtract.
It shows in the levels that kept their counts: one straight line takes their old means to their new. This can only add
refusals. The waves of a panel miss such a line by several standard deviations in each level's sum.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from tabreg.disclosure.rules.spread import Mask
from tabreg.tabulate.moments import Floats, Ints

# A level is on a line if its sum is within this many standard deviations of one record. Rounding 10,000 wages to the
# dollar moves their sum by about half of that.
_NEGLIGIBLE = 0.005
# A line that was fitted to one level must also leave no more than this share of that level's change unexplained.
_UNEXPLAINED = 1e-3
# Each of so many levels proposes its own lines.
_LEVELS_TRIED = 10


@dataclass(frozen=True)
class Line:
    intercept: float
    slope: float
    tolerance: float  # of a group's sum

    def misses(self, count: Ints, old: Floats, new: Floats) -> Mask:
        """Whether groups with these means are off the line."""
        error = count * np.abs(new - self.intercept - self.slope * old)
        return np.asarray(error > self.tolerance + 8 * count * np.spacing(np.abs(new) + abs(self.intercept)))


def line_through(count: Ints, old: Floats, new: Floats, sd: float) -> Line | None:
    """One that fits at least half of the levels. It takes one more than it was fitted to, and two to show rounding."""
    lines = [(Line(0, 1, _NEGLIGIBLE * sd), 2)]
    for n, before, after in islice(zip(count.tolist(), old.tolist(), new.tolist(), strict=True), _LEVELS_TRIED):
        tolerance = min(_NEGLIGIBLE * sd, _UNEXPLAINED * n * abs(after - before))
        lines += [(Line(after - before, 1, tolerance), 2), (Line(after + before, -1, tolerance), 2)]
        if before * after > 0:
            lines += [(Line(0, after / before, tolerance), 2)]
            if exponent := round(np.log10(after / before)):
                lines += [(Line(0, 10.0**exponent, _NEGLIGIBLE * sd), 1)]
        if before != old[0]:
            slope = (after - new[0]) / (before - old[0])
            lines += [(Line(after - slope * before, slope, tolerance), 3)]
    fits = [(int((~line.misses(count, old, new)).sum()), least, line) for line, least in lines]
    enough = [(hits, line) for hits, least, line in fits if hits >= max(least, len(count) / 2)]
    return max(enough, key=lambda each: each[0])[1] if enough else None
