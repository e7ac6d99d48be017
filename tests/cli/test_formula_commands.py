"""`init` and `submit` with a formula in place of a spec, and with a folder in place of a file."""

import json

import numpy as np
import pytest
import statsmodels.formula.api as smf

from tests.client.helpers import people
from tests.helpers import unique

FORMULA = "log(income) ~ sex + age + I(age^2)"
ROWS = people(600).assign(age=np.random.default_rng(0).integers(20, 60, 600))


def test_init_takes_the_formula_among_the_files_or_as_a_flag(run):
    ROWS.to_csv("a.csv", index=False)
    drafts = [
        run("init", *words) for words in ([FORMULA, "a.csv"], ["a.csv", FORMULA], ["a.csv", "--formula", FORMULA])
    ]
    assert len({draft.out for draft in drafts}) == 1
    assert json.loads(drafts[0].out)["numerics"][1] == {"name": "I(age^2)", "column": "age", "power": 2}
    assert [run("init", *words).code for words in ([FORMULA], [FORMULA, "b.csv"], ["y ~ x", "a.csv"])] == [2, 2, 3]


@pytest.mark.usefixtures("online")
def test_a_formula_takes_a_partitioned_folder_to_a_release_that_it_fits(run, client):
    name = unique()
    ROWS.to_parquet(name, partition_cols=["sex"])
    first, again = (run("submit", FORMULA, name, "--where", "age < 55", "--publish", name) for _ in range(2))
    assert (first.code, again.code, "already published" in again.out) == (0, 0, True)
    fit = client.fit(FORMULA, name).model_dump()
    assert fit["r_squared"] == pytest.approx(
        smf.ols("np.log(income) ~ sex + age + I(age**2)", ROWS[ROWS.age < 55]).fit().rsquared
    )
    assert run("submit", name).code == 2
