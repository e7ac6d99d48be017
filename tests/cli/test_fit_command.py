import csv
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from markdown_it import MarkdownIt

import tabreg
from tests.client.helpers import TABLE, estimates
from tests.estimate.likelihood.helpers import CUTS, expanded, incomes

CELLS = {"outcome": "y", "covariates": {"x": ["a", "a", "b", "b"]}, "count": [30, 70, 45, 55]}
MEANS = CELLS | {"mean": [1, 2, 3, 5], "variance": [1, 1, 2, 2]}
HOSTILE = ["=1+1 | *x* [a](b) <script>&amp; `c` \\", "\x1b[2J\r\n\u202e \\input{x} 5% $_^~#"]


def saved(document):
    Path("figures.json").write_text(json.dumps(document))
    return "figures.json"


def test_the_table_is_laid_out_as_statas(run):
    # R: y <- c(1, 2, 3, 3, 5, 7); x <- rep(c("a", "b"), each = 3); summary(lm(y ~ x)); confint(lm(y ~ x), level = 0.9)
    figures = {"covariates": {"x": ["a", "b"]}, "count": [3, 3], "mean": [2, 5], "variance": [1, 4], "outcome": "y"}
    lines = run("fit", "y ~ x", saved(figures), "--reference", "x=a", "--confidence", "0.9").out.splitlines()
    assert lines[0] == "Linear regression"
    assert [line.split() for line in lines[1:3]] == [["Number", "of", "obs", "=", "6"], ["F(1,", "4)", "=", "5.40"]]
    assert lines[9:15] == [
        "           y | Coefficient  Std. err.     t  P>|t|  [90% conf.  interval]",
        "-------------+-----------------------------------------------------------",
        " (Intercept) |           2  0.9128709  2.19  0.094  0.05389904   3.946101",
        "             |",
        "           x |",
        "          b  |           3   1.290994  2.32  0.081   0.2477976   5.752202",
    ]


@pytest.mark.parametrize(
    ("figures", "title"),
    [
        (MEANS, "Linear"),
        (
            CELLS | {"lower": [None] * 4, "upper": [0, None] * 2, "mean": [None, 9] * 2, "variance": [None, 30] * 2},
            "Tobit",
        ),
        (CELLS | {"category": ["no", "yes"] * 2, "categories": ["no", "yes"]}, "Ordered probit"),
    ],
)
def test_the_kind_of_fit_follows_the_figures_and_only_brackets_take_a_log(run, figures, title):
    shown = run("fit", "y ~ x", saved(figures), "--option", 'predict=[{"x": "a"}]').out
    assert shown.startswith(title)
    assert "Prediction" in shown
    assert "log(...) needs" in run("fit", "log(y) ~ x", "figures.json").err


def test_a_published_table_is_fitted_with_no_server(run):
    done = run("fit", "log(income) ~ sex * age", TABLE, "--format", "json", "--robust")
    expected = tabreg.fit_grouped(
        tabreg.read_table(TABLE), terms=["Sex", "Age", "Sex:Age"], form="log_linear", covariance="robust"
    )
    assert json.loads(done.out) == expected.model_dump(mode="json")
    # make_samples.py draws log income with a standard deviation of 0.4, and 0.12 more for men.
    assert (expected.sigma, estimates(expected)[2] - estimates(expected)[1]) == pytest.approx((0.4, 0.12), abs=0.015)
    assert "Note: In 'income', these are totals" in done.err
    assert run("read-table", TABLE, "--output", "read.json").code == 0
    assert run("fit", "log(income) ~ sex * age", "read.json", "--format", "json", "--robust").out == done.out
    assert tabreg.read_table(pd.read_csv(TABLE, skiprows=2)).tabulation == tabreg.read_table(TABLE).tabulation


def test_the_formula_chooses_a_tables_outcome_and_names_it_only_if_the_table_does_not(run):
    assert "'pay' stands for what was read as 'income'" in run("fit", "pay ~ sex", TABLE).err
    assert "formula's" not in run("fit", "income ~ sex", TABLE).err + run("fit", "age ~ sex", TABLE).err
    assert re.search(r"\n +Age \| +Coefficient", run("fit", "age ~ sex", TABLE).out)
    Path("named.csv").write_text("Sex,Rent,Count\nf,Under $10,30\nf,$10 to $19,50\nf,$20 or more,20\n")
    wrong = run("fit", "pay ~ 1", "named.csv")
    assert (wrong.code, "the outcome is 'Rent'" in wrong.err) == (3, True)


def test_what_is_asked_for_is_printed(run):
    asked = ["marginal_effects=true", "rank-distributions=true", "compare_midpoint=true", "test_cut_points=true"]
    asked.append('contrasts=[{"name": "gap", "weights": [{"term": "Sex", "level": "Male", "weight": 1}]}]')
    shown = run("fit", "log(income) ~ .", TABLE, *(f"--option={each}" for each in asked)).out
    for words in (
        "log(income) |",
        "/sigma",
        "Marginal effect",
        "weibull, log_linear",
        "Midpoint fit",
        "Cut points",
        "gap = 0",
    ):
        assert words in shown


def test_the_swedish_workbook_in_one_command(run, shared):
    done = run("fit", "log(income) ~ age + sex", shared / "data/published/scb_2020_income_class_sex_age.xlsx")
    assert done.out.startswith("Interval regression (normal, log-linear)")
    assert "5,792,174" in done.out
    assert "Warning: The class '0'" in done.out


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["wage ~ x", "figures.json"], 3, "the outcome is 'y' and the covariates are 'x'"),
        (["income ~ gender", TABLE], 3, "'Sex', 'Age'"),
        (["income ~ sex", TABLE, "--link", "logit"], 3, "link: no such field"),
        (["log(income) ~ sex", TABLE, "--option", "form=linear"], 3, "settled `form`"),
        (["income ~ sex", TABLE, "--header-rows", "many"], 3, "header_rows"),
        (["income ~ sex", "absent.csv"], 3, "There is no file 'absent.csv'"),
        (["income ~ sex"], 2, "one file"),
        (["income ~ sex", "data/absent.csv"], 2, "no file"),
        (["income ~ sex", TABLE, "--output", "absent/fit.txt"], 2, "no folder"),
        (["y ~ x", "figures.json", "--select", "x=a"], 3, "`select` does not apply"),
        (["y ~ x", "figures.json", "--output", "figures.json"], 2, "overwritten"),
    ],
)
def test_mistakes_are_named(run, arguments, code, words):
    saved(MEANS)
    done = run("fit", *arguments)
    assert (done.code, done.out) == (code, "")
    assert words in " ".join(done.err.replace("│", "").split())


@pytest.fixture
def hostile(run):
    name = saved(MEANS | {"covariates": {"x": HOSTILE * 2}})
    return lambda style: run("fit", "y ~ x", name, "--format", style).out


@pytest.mark.parametrize("style", ["text", "markdown", "latex"])
def test_control_characters_are_spelt_out(hostile, style):
    assert "x1b" in hostile(style)
    assert not re.search("[\x1b\r\u202e]", hostile(style))


def test_markdown_renders_levels_as_they_are(hostile):
    tokens = MarkdownIt("commonmark").enable("table").parse(hostile("markdown"))
    cells = [[(each.type, each.content) for each in token.children] for token in tokens if token.type == "inline"]
    assert [("text", f"x: {HOSTILE[0]}")] in cells


def test_latex_and_csv_run_nothing(hostile):
    latex = hostile("latex")
    assert r"\textbackslash{}input\{x\} 5\% \$\_\textasciicircum{}\textasciitilde{}\# &" in latex
    assert {len(re.findall(r"(?<!\\)&", line)) for line in latex.splitlines() if line.startswith("x: ")} == {6}
    assert list(csv.DictReader(io.StringIO(hostile("csv"))))[1]["level"] == "'" + HOSTILE[0]


def test_thresholds_and_comparisons_print_and_convert():
    ordinal = tabreg.fit("income ~ sex", TABLE, "ordinal")
    assert ordinal.to_frame()["estimate"].to_list() == estimates(ordinal) + [
        each.estimate for each in ordinal.thresholds
    ]
    assert "/cut" in str(ordinal)
    assert "layout_found" in [warning.code for warning in ordinal.warnings]
    comparison = tabreg.compare(MEANS, MEANS | {"mean": [2, 3, 4, 6]})
    assert comparison.to_frame("pandas").estimate.tolist() == pytest.approx([1, 0, 0], abs=1e-12)
    assert re.search(r"First +Second +Difference .* z .*95%", str(comparison))


def test_starting_the_command_loads_nothing_heavy():
    heavy = {"numpy", "polars", "httpx", "fastapi", "rich"}
    code = f"import sys, tabreg.cli.main as m; m.application(); print({heavy} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("setting", ["TABREG_MAX_PARAMETERS", "TABREG_MAX_TABLE_BYTES"])
def test_a_limit_that_a_refusal_names_can_be_set_with_no_server(run, monkeypatch, setting):
    monkeypatch.setenv(setting, "2")
    assert f"the limit is 2 ({setting})" in run("fit", "income ~ .", TABLE).err


def test_a_free_distribution_with_a_scale_and_a_known_mean(run):
    options = ["--distribution", "free", "--scale-terms", "G + I(x^2)", "--known-mean", "29", "--format", "json"]
    shown = json.loads(run("fit", "log(.) ~ g + x", saved(incomes()), *options).out)
    asked = {"distribution": "free", "form": "log_linear", "scale_terms": ["g", "x^2"], "known_mean": 29}
    wanted = tabreg.fit_grouped(incomes(), **asked)
    assert [row["estimate"] for row in shown["scale_coefficients"]] == [
        row.estimate for row in wanted.scale_coefficients
    ]
    printed = run(
        "fit", "log(.) ~ g + x", "figures.json", *options[:-2], "--option", 'predict=[{"g": "a", "x": 1}]'
    ).out
    for words in ("log(sigma)", "Constant scale", "Normality", "upper Pareto index", "Gini", "Resting on a tail"):
        assert words in printed


def test_rows_are_counted_by_the_terms_of_the_scale_too(run):
    rows = expanded(incomes())
    frame = pd.DataFrame(rows["covariates"] | {"k": [CUTS.index(each) if each else 4 for each in rows["upper"]]})
    frame.to_csv("rows.csv", index=False)
    shown = run(
        "fit", "k ~ x", "rows.csv", "--rows", "--model", "ordinal", "--scale-terms", "g", "--format", "json"
    ).out
    wanted = tabreg.fit_ordinal(incomes(), terms=["x"], scale_terms=["g"])
    assert json.loads(shown)["scale_test"]["statistic"] == pytest.approx(wanted.scale_test.statistic)
