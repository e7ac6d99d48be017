"""Results as statsmodels' users expect them, side by side, and in each format."""

import csv
import io
import json
import pickle
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure

import tabreg
from tests.client.helpers import TABLE, people

ROWS = people(60).assign(age=np.arange(60.0))
TABLES = tabreg.tabulate(ROWS, "income ~ sex + area + age")
FIT = tabreg.fit("income ~ sex + area + age", TABLES, coding="reference")
SHORT = tabreg.fit("income ~ sex | area", TABLES, coding="reference")
EXPECTED = smf.ols("income ~ sex + area + age", ROWS).fit()


def test_the_labels_and_figures_are_statsmodels():
    for name in ("params", "bse", "tvalues", "pvalues"):
        pd.testing.assert_series_equal(getattr(FIT, name), getattr(EXPECTED, name))
    pd.testing.assert_frame_equal(FIT.conf_int(), EXPECTED.conf_int())
    pd.testing.assert_frame_equal(FIT.conf_int(0.2), EXPECTED.conf_int(0.2))
    assert repr(FIT.summary()) == FIT.summary().as_text() == repr(FIT) == str(FIT)


def test_another_level_of_interval_is_that_of_a_fit_at_that_level():
    usual, narrow = (tabreg.fit("income ~ sex", TABLE, "ordinal", confidence=level) for level in (0.95, 0.8))
    pd.testing.assert_frame_equal(usual.conf_int(0.2), narrow.conf_int())


def test_without_pandas_they_are_dictionaries(monkeypatch):
    monkeypatch.setattr("tabreg.documents.printing.frames.find_spec", lambda name: None)
    assert FIT.params == pytest.approx(EXPECTED.params.to_dict())


def test_predictions_keep_a_frames_index_and_lack_only_what_the_model_needs():
    new = ROWS[:4].set_axis(list("wxyz")).assign(age=[1, np.nan, 3, 1], other="unused")
    pd.testing.assert_series_equal(FIT.predict(new), EXPECTED.predict(new))
    assert pickle.loads(pickle.dumps(SHORT)).predict(new).notna().all()
    assert FIT.predict({"sex": "f", "area": "a", "age": 0}) == pytest.approx([EXPECTED.params.Intercept])
    with pytest.raises(tabreg.InputError, match="needs a value for 'age'"):
        FIT.predict([{"sex": "f", "area": "a"}])
    with pytest.raises(tabreg.InputError, match="Fit it again"):
        type(FIT).model_validate_json(FIT.to_text("json")).predict(new)


def test_the_plot_has_each_effect_and_its_interval():
    axes = FIT.plot(Figure().subplots())
    assert [label.get_text() for label in axes.get_yticklabels()] == ["sex: m", "area: b", "area: c", "age"]
    assert axes.lines[0].get_xdata() == pytest.approx(EXPECTED.params[1:].to_numpy())
    assert np.array(axes.collections[0].get_segments())[:, :, 0] == pytest.approx(EXPECTED.conf_int()[1:].to_numpy())


def cells(html):
    return [[cell.text or "" for cell in row] for row in ElementTree.fromstring(html).iter("tr")]


def test_html_keeps_levels_as_text():
    level = "<script>alert('é')</script> & $x$"
    fit = tabreg.fit("income ~ sex", ROWS.replace({"m": level}), rows=True)
    assert fit._repr_html_().isascii()
    assert f"sex: {level}" in [row[0] for row in cells(fit._repr_html_())]


def test_fits_side_by_side_in_every_format():
    table = tabreg.table({"short": SHORT, "long": FIT})
    rows = cells(table.to_text("html"))
    at = [row[0] for row in rows].index("age")
    assert rows[at][1] == rows[at + 1][1] == ""
    assert float(rows[at][2].rstrip("*")) == pytest.approx(EXPECTED.params.age, rel=1e-4)
    assert float(rows[at + 1][2].strip("()")) == pytest.approx(EXPECTED.bse.age, rel=1e-4)
    assert rows[1][2].endswith("***")
    assert ["area effects", "yes", "yes"] in rows
    for style in ("text", "markdown", "latex"):
        assert f"{EXPECTED.rsquared:.4f}" in table.to_text(style)
    long = [row for row in csv.DictReader(io.StringIO(table.to_text("csv"))) if row["fit"] == "long"]
    assert [float(row["estimate"]) for row in long] == pytest.approx(list(EXPECTED.params))
    assert json.loads(table.to_text("json"))["fits"]["long"]["r_squared"] == FIT.r_squared
    assert table.to_frame()["fit"].to_list() == ["short"] * 2 + ["long"] * 5


def test_a_table_says_which_fit_has_which_coding_and_model():
    printed = str(tabreg.table([FIT, tabreg.fit("income ~ sex", TABLE, "ordinal")]))
    assert "(1): Effects are differences from" in printed
    assert "(2): Ordered probit regression." in printed
    with pytest.raises(tabreg.InputError, match="list of fits"):
        tabreg.table([TABLES])


def test_the_commands_write_the_format_of_the_ending_or_refuse(run):
    for name, model in [("a.json", "grouped"), ("b.json", "ordinal"), ("t.html", "grouped"), ("t.txt", "grouped")]:
        assert run("fit", "income ~ sex", TABLE, "--model", model, "--output", name).code == 0
    assert cells(Path("t.html").read_text())[0][1] == "Coefficient"
    assert run("table", "a.json", "b.json", "--output", "both.tex", "--plot", "both.png").code == 0
    assert " & a & b " in Path("both.tex").read_text()
    assert Path("both.png").read_bytes().startswith(b"\x89PNG")
    for command in (["fit", "income ~ sex", TABLE], ["table", "a.json"], ["read-table", TABLE], ["init", TABLE]):
        assert run(*command, "--output", "t.xlsx").code == 2
    assert not Path("t.xlsx").exists()
    assert run("table", "t.txt").code == 3


def test_the_version_and_short_help(run):
    assert run("--version").out.split() == ["tabreg", tabreg.__version__] == ["tabreg", version("tabreg")]
    assert run("fit", "-h").out == run("fit", "--help").out
