"""Tables of counts and means, and sets of two-way tables, against least squares on the rows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from tabreg.documents.linear import LinearRequest
from tabreg.estimate.models.linear.fit import fit_linear
from tests.read.published.helpers import notes, read, refusal, rows_of, workbook

RANDOM = np.random.default_rng(3)
ROWS = pd.DataFrame(
    {"sex": RANDOM.choice(["f", "m"], 400), "area": RANDOM.choice(["city", "rural", "town"], 400)}
    | {"tenure": RANDOM.choice(["owns", "rents"], 400)}
)
ROWS["income"] = 50 + 5 * (ROWS.sex == "m") - 4 * (ROWS.area == "rural") + RANDOM.normal(0, 9, 400)
ROWS["band"] = pd.cut(ROWS.income, [-np.inf, 45, 55, np.inf], labels=["Under 45", "45-54", "55+"])
FACTORS = ["sex", "area", "tenure"]
PAIRS = [("sex", "area"), ("sex", "tenure"), ("area", "tenure")]


def crosstab(rows, columns, corner=None):
    table = pd.crosstab(ROWS[rows], ROWS[columns], margins=True, margins_name="Total")
    return table.rename_axis(index=corner or rows, columns=None).to_csv()


def means(*factors, statistics=("count", "mean", "std")):
    return ROWS.groupby(list(factors)).income.agg(list(statistics)).to_csv()


def assert_fits_as_the_rows(reading, formula="income ~ sex + area + tenure", errors=True):
    request = LinearRequest(tables=reading.tables, tabulation=reading.tabulation, coding="reference")
    fit, expected = fit_linear(request), smf.ols(formula, ROWS).fit()
    found = {f"{each.term}[T.{each.level}]": each for each in fit.coefficients}
    for name in expected.params.index[1:]:
        assert found[name].estimate == pytest.approx(expected.params[name])
        assert found[name].std_error == (pytest.approx(expected.bse[name]) if errors else None)


def test_counts_means_and_deviations_by_cell():
    assert_fits_as_the_rows(read(means(*FACTORS)))
    assert_fits_as_the_rows(read(means(*FACTORS, statistics=("mean", "var", "count"))))


def test_counts_and_means_under_two_rows_of_headings():
    wide = ROWS.groupby(["area", "sex"]).income.agg(["count", "mean", "std"]).unstack()
    assert_fits_as_the_rows(read(wide.to_csv()), "income ~ sex + area")


def test_without_variances_there_are_estimates_only():
    reading = read(means(*FACTORS, statistics=("count", "mean")))
    assert "no_variances" in notes(reading)
    assert_fits_as_the_rows(reading, errors=False)


def test_totals_and_age_groups_in_a_table_of_means():
    table = read("age,Number of workers,Mean wage\n16-24,31,210.5\n25-64,57,340\n65+,..,..\nAll ages,90,295").tabulation
    assert (table.outcome, table.count, table.mean) == ("wage", [31, 57], [210.5, 340])
    assert [caveat.code for caveat in table.caveats] == ["suppressed_left_out"]


def test_means_within_the_outcomes_own_brackets_leave_it_the_outcome():
    assert read("income,count,mean\nUnder 10,31,6.5\n10+,57,40").tabulation.upper == [10, None]


def test_columns_can_be_named():
    table = read("sex,heads,pay\nf,31,210.5\nm,57,340", mean="pay").tabulation
    assert (table.count, table.mean) == ([31, 57], [210.5, 340])


BLOCKS = [*(means(each) for each in FACTORS), *(crosstab(*pair) for pair in PAIRS)]
MARGINS = pd.concat(ROWS.groupby(list(pair)).income.agg(["count", "mean", "std"]).reset_index() for pair in PAIRS)
NAMED_PAIRS = "factor1,level1,factor2,level2,count\n" + "".join(
    f"{first},{levels[0]},{second},{levels[1]},{count}\n"
    for first, second in PAIRS
    for levels, count in ROWS.groupby([first, second]).size().items()
)
NAMED_MEANS = "factor,level,count,mean\n" + "".join(
    f"{each},{line}\n" for each in FACTORS for line in means(each, statistics=("count", "mean")).splitlines()[1:]
)
SETS = {
    "one under another": "\n".join(BLOCKS),
    "titled, crosstabs first": "".join(f"Table {at}\n{block}\n" for at, block in enumerate(reversed(BLOCKS))),
    "corners": "\n".join([*BLOCKS[:3], *(crosstab(*pair, corner=" \\ ".join(pair)) for pair in PAIRS)]),
    "a sheet each": workbook({f"Table {at}": rows_of(block) for at, block in enumerate(BLOCKS)}),
    "margins of one long table": MARGINS[[*FACTORS, "count", "mean", "std"]].fillna("Total").to_csv(index=False),
    "factors named in columns": f"{NAMED_MEANS}\n{NAMED_PAIRS}\nSum of squares,{(ROWS.income**2).sum()}",
}


@pytest.mark.parametrize("name", SETS)
def test_a_set_of_two_way_tables_fits_as_the_rows(name):
    reading = read(SETS[name])
    assert reading.tables.n == 400
    assert_fits_as_the_rows(reading)


def test_a_set_with_the_outcome_in_brackets():
    tables = read("\n".join(crosstab(*pair) for pair in [("sex", "band"), ("area", "band"), ("sex", "area")])).tables
    [band] = [factor for factor in tables.factors if factor.lower]
    assert (band.lower, band.upper) == ([None, 45, 55], [45, 55, None])
    assert (len(tables.factors), len(tables.crosstabs)) == (3, 3)


def test_breakdowns_under_headings_are_separate_tables():
    header, *sexes, _ = crosstab("sex", "band", corner="group").splitlines()
    _, *areas, total = crosstab("area", "band").splitlines()
    tables = read("\n".join([header, total, "Sex", *sexes, "Area", *areas])).tables
    assert tables.n == 400
    assert {"Sex", "Area"} < {factor.name for factor in tables.factors}


def test_a_set_must_be_whole_and_agree():
    assert refusal("\n".join([*BLOCKS[:3], "sex,city,rural,town\nf,1,2,4\nm,8,16,32"])).code == "inconsistent_tables"
    assert refusal("\n".join([*BLOCKS[:3], "sex,city,rural,town\nf,..,2,4\nm,8,16,32"])).code == "suppressed_cells"


@pytest.mark.parametrize(
    "text",
    [
        "sex \\ area,town,rural,Total,Mean\nf,35,25,60,50\nm,15,25,40,55\nTotal,50,50,100,52\nMean,54,50,52,",
        "factor,level,sex,,area,,mean\n,,f,m,town,rural,\nsex,f,60,0,35,25,50\n,m,0,40,15,25,55\n"
        "area,town,35,15,50,0,54\n,rural,25,25,0,50,50",
    ],
)
def test_means_in_the_margins(text):
    tables = read(text).tables
    assert [(each.name, each.counts, each.means) for each in tables.factors] == [
        ("sex", [60, 40], [50, 55]),
        ("area", [50, 50], [54, 50]),
    ]
    assert (tables.crosstabs[0].counts, tables.outcome.mean, tables.caveats) == ([[35, 25], [15, 25]], 52, [])
