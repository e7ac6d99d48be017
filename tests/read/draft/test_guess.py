import io

import numpy as np
import polars as pl
import pytest

from tabreg.read.draft import draft_spec
from tests.tabulate.helpers import count, csv, note_codes, parquet

RANDOM, SIZE = np.random.default_rng(0), 400


def names(variables):
    return [variable.name for variable in variables]


def people(**more):
    return {"income": RANDOM.lognormal(9, 1, SIZE), "age": RANDOM.integers(18, 90, SIZE)} | more


def sometimes(share):
    return pl.Series(RANDOM.normal(size=SIZE)).set(pl.Series(RANDOM.random(SIZE) > share), None)


@pytest.mark.usefixtures("small_blocks")
def test_the_last_rows_count_as_much_as_the_first(monkeypatch):
    monkeypatch.setattr("tabreg.read.draft.profile._VALUES_SAMPLED", 200)
    monkeypatch.setattr("tabreg.read.draft.profile._MOST_COUNTED", 50)
    rows = people(wave=[1] * (SIZE - 1) + [2], hours=[*map(str, RANDOM.uniform(size=SIZE - 1)), "varies"])
    draft = draft_spec(io.BytesIO(csv(rows)), "d")
    assert (draft.rows, names(draft.spec.factors), names(draft.spec.numerics)) == (SIZE, ["wave"], ["age"])


@pytest.mark.parametrize("save", [csv, parquet])
def test_columns_that_would_drop_most_rows_are_left_out(save):
    data = save(people(a=sometimes(0.95), b=sometimes(0.7), c=sometimes(0.6), rare_income=sometimes(0.1)))
    draft = draft_spec(io.BytesIO(data), "d")
    assert (draft.spec.outcome.name, names(draft.spec.numerics)) == ("income", ["age", "a", "b"])
    assert any("'c', 'rare_income'" in note.message for note in draft.notes)
    assert count(data, draft.spec)[1].rows_used > SIZE / 2


def test_a_surveys_design_is_no_covariate():
    weights = {
        name: RANDOM.uniform(1, 9, SIZE) for name in ("WTMEC2YR", "Weight", "Height", *(f"repwt{n}" for n in range(5)))
    }
    rows = people(SDMVSTRA=RANDOM.integers(1, 9, SIZE), SDMVPSU=RANDOM.integers(1, 3, SIZE), **weights)
    draft = draft_spec(io.BytesIO(csv(rows)), "d")
    assert draft.spec.design.model_dump(exclude_none=True) == {
        "weight": "WTMEC2YR",
        "strata": "SDMVSTRA",
        "psu": "SDMVPSU",
    }
    assert (draft.spec.factors, names(draft.spec.numerics)) == ([], ["age", "Weight", "Height"])
    asked = draft_spec(io.BytesIO(csv(rows)), "d", formula="income ~ age")
    assert (asked.spec.design, "design_found" in note_codes(asked)) == (None, True)


def test_a_column_called_weight_is_asked_about():
    draft = draft_spec(io.BytesIO(csv(people(weight=RANDOM.uniform(1, 9, SIZE)))), "d")
    assert (draft.spec.design, "possible_weight" in note_codes(draft)) == (None, True)
    assert (
        draft_spec(io.BytesIO(csv(people(weight=RANDOM.lognormal(5, 1.5, SIZE)))), "d").spec.design.weight == "weight"
    )


def test_a_preview_is_given_only_when_asked_for():
    data = csv({"sex": ["m", "f", "f", None] * 5, "y": np.arange(20) * 1.5, "email": [f"{n}@x" for n in range(20)]})
    sex, y, email = draft_spec(io.BytesIO(data), "d", preview=True).columns
    assert (sex.preview.levels, sex.preview.counts, sex.missing) == (["f", "m"], [10, 5], 0.25)
    assert (y.preview.range, email.preview) == ([0, 28.5], None)
    assert not any(column.preview for column in draft_spec(io.BytesIO(data), "d").columns)
