"""J.-A. Boulet and P. Robillard (1977), A Technique for Efficient Estimation Using Grouped Micro-Data."""

from replication.report import computed

import tabreg
from tabreg.examples import census_1971

# Their counts are randomly rounded, so the margins disagree and the last digits depend on how that is settled.
SHARE = 0.001


def tables():
    fit = tabreg.fit_linear(census_1971.TABLES)
    ours = {(row.term, row.level): row for row in fit.coefficients}
    rows = {
        ": ".join(name): [computed(effect, ours[name].estimate, 2, SHARE), computed(t, ours[name].statistic, 2, SHARE)]
        for name, (effect, t) in census_1971.TABLE_4.items()
    }
    rows["R², F"] = [
        computed(census_1971.R_SQUARED, fit.r_squared, 4),
        computed(census_1971.F_STATISTIC, fit.f_statistic, 0, SHARE),
    ]
    yield "Boulet and Robillard, Table 4", ("effect", "t"), rows
