"""What must hold of every model's tests, effects and intervals, on awkward rows."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

import tabreg

CUTS = [2.0, 3.0, 4.5, 7.0]
BRACKETS = {"brackets": CUTS}
# Occupation and industry share the level "none", and x has a square.
TERMS = ["job", "trade", "x", "x^2"]
FACTORS = ["job", "trade", "sex"]
POINTS = [
    {"job": "j1", "trade": "t0", "sex": "f", "x": 1, "z": 0},
    {"job": "j0", "trade": "t1", "sex": "m", "x": 9, "z": 1},
]


@dataclass(frozen=True)
class Kind:
    model: str
    outcome: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    layout: str = "cells"
    terms: tuple = tuple(TERMS)
    lowest: float = -np.inf
    highest: float = np.inf

    def table(self, rows):
        numerics = [{"name": "x"}, {"name": "z"}] if "x" in self.terms else []
        if self.layout == "pairwise" and numerics:
            numerics.append({"name": "square", "column": "x", "power": 2})
        factors = [{"name": name, "levels": list(dict.fromkeys(rows[name]))} for name in FACTORS]
        spec = {"name": "rows", "layout": self.layout, "outcome": {"name": "y"} | self.outcome}
        return tabreg.tabulate(rows.to_csv(index=False).encode(), spec | {"factors": factors, "numerics": numerics})

    def fit(self, table, **options):
        return getattr(tabreg, f"fit_{self.model}")(table, **{"terms": list(self.terms)} | self.options | options)

    def asked(self, points=POINTS):
        names = {*FACTORS, "x", "z"} if "x" in self.terms else set(FACTORS)
        effects = {} if self.model == "linear" else {"marginal_effects": True}
        return {"predict": [{name: point[name] for name in names} for point in points], **effects}


EVENT = {"column": "event", "event": "1"}
KINDS = {
    "linear": Kind("linear"),
    "linear, robust": Kind("linear", options={"covariance": "robust"}, terms=(*TERMS, "sex", "sex:job", "sex:x")),
    "linear, pairwise": Kind("linear", layout="pairwise"),
    "two-stage": Kind("linear", options={"endogenous": ["x"], "instruments": ["z"]}, terms=("job", "trade", "x")),
    "normal": Kind("grouped", BRACKETS),
    "normal, no main effects": Kind("grouped", BRACKETS, terms=("sex:job", "sex:x", "x")),
    "lognormal, robust": Kind("grouped", BRACKETS, {"form": "log_linear", "covariance": "robust"}, lowest=0),
    "weibull": Kind("grouped", BRACKETS, {"distribution": "weibull", "form": "log_linear"}, lowest=0),
    "scale terms": Kind("grouped", BRACKETS, {"form": "log_linear", "scale_terms": ["sex", "x"]}, lowest=0),
    "free": Kind("grouped", BRACKETS, {"distribution": "free", "form": "log_linear"}, lowest=0),
    "tobit": Kind("tobit", {"limits": {"lower": 2.5, "upper": 8}}, lowest=2.5, highest=8),
    "ordinal": Kind("ordinal", BRACKETS, {"link": "logit"}),
    "logit": Kind("glm", EVENT, {"family": "binomial"}, lowest=0, highest=1),
    "poisson": Kind("glm", {"column": "visits"}, {"family": "poisson"}, lowest=0),
    "brackets, two-way": Kind("grouped", BRACKETS, {"form": "log_linear"}, "pairwise", tuple(FACTORS), lowest=0),
    "logit, two-way": Kind("glm", EVENT, {"family": "binomial"}, "pairwise", tuple(FACTORS), 0, 1),
}
every_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
two_seeds = pytest.mark.parametrize("seed", range(2))


def people(seed, n=400):
    random = np.random.default_rng(seed)
    idle, job, sex, z = (
        random.random(n) < 0.2,
        random.integers(3, size=n),
        random.integers(2, size=n),
        random.integers(2, size=n),
    )
    trade = np.where(random.random(n) < 0.6, job % 2, random.integers(2, size=n))
    x = random.integers(4, size=n) + 2 * z
    eta = 1 - 0.4 * idle + 0.2 * trade * ~idle + 0.1 * sex + 0.25 * x - 0.04 * x**2
    y = np.exp(eta + 0.5 * random.normal(size=n))
    labels = {
        "job": np.where(idle, "none", np.char.add("j", job.astype(str))),
        "trade": np.where(idle, "none", np.char.add("t", trade.astype(str))),
        "sex": np.where(sex, "m", "f"),
    }
    return pd.DataFrame(labels | {"x": x, "z": z, "y": y, "event": 1 * (y > 4), "visits": random.poisson(np.exp(eta))})


def intervals(holder):
    """Each estimate of a prediction or an effect, by its name."""
    if not hasattr(holder, "probabilities"):
        return {"mean": holder}
    named = {"mean": holder.mean, "not at a limit": holder.non_limit_probability, "gini": getattr(holder, "gini", None)}
    named |= {f"quantile {each.probability}": each for each in getattr(holder, "quantiles", [])}
    return {
        name: each for name, each in (named | {each.bracket: each for each in holder.probabilities}).items() if each
    }


def derived_figures(fit):
    tests = {
        (frozenset(test.term.split(":")), name): getattr(test, name)
        for test in fit.term_tests
        for name in ("df", "p_value")
    }
    holders = dict(enumerate(fit.predictions)) | {
        (each.term, each.level): each for each in getattr(fit, "marginal_effects", [])
    }
    figures = tests | {
        (key, name, figure): getattr(each, figure)
        for key, holder in holders.items()
        for name, each in intervals(holder).items()
        for figure in ("estimate", "ci_low", "ci_high")
    }
    return {key: np.nan if value is None else value for key, value in figures.items()}


@every_kind
@two_seeds
def test_nothing_depends_on_the_order_of_terms_rows_or_levels_or_on_the_coding(kind, seed):
    rows, random = people(seed), np.random.default_rng(seed)
    asked = kind.asked() | {"reference": {"job": "j0", "trade": "t0", "sex": "f"}}
    expected = derived_figures(kind.fit(kind.table(rows), coding="reference", **asked))
    assert np.isfinite(list(expected.values())).mean() > 0.3
    for coding in ("weighted", "sum"):
        table = kind.table(rows.sample(frac=1, random_state=random))
        terms = [":".join(term.split(":")[::-1]) for term in random.permutation(kind.terms)]
        found = derived_figures(kind.fit(table, terms=terms, coding=coding, **asked))
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-7, nan_ok=True)


NESTED = ["linear", "linear, pairwise", "normal", "weibull", "scale terms", "tobit", "ordinal", "logit", "poisson"]


@pytest.mark.parametrize("kind", [KINDS[name] for name in NESTED], ids=NESTED)
@two_seeds
def test_a_terms_test_compares_two_nested_fits(kind, seed):
    table = kind.table(people(seed))
    terms = [*kind.terms, "sex", *(["sex:trade"] if kind.layout == "cells" else [])]
    whole = kind.fit(table, terms=terms)
    for term, test in zip(terms, whole.term_tests, strict=False):
        others = [each for each in terms if not set(term.split(":")) <= set(each.split(":"))]
        smaller, larger = (kind.fit(table, terms=each) for each in (others, [*others, term]))
        if kind.model == "linear":
            gain = smaller.residual_sum_of_squares - larger.residual_sum_of_squares
            assert test.df == smaller.df_residual - larger.df_residual
            assert test.f_statistic == pytest.approx(gain / test.df / whole.sigma**2, rel=1e-6)
        else:
            gain = larger.null_test.statistic - smaller.null_test.statistic
            assert test.df == larger.parameters - smaller.parameters
            assert test.statistic == pytest.approx(gain, abs=1e-5)
    assert [test.df for test in whole.term_tests[:2]] == [2, 1]


WITH_EFFECTS = {name: kind for name, kind in KINDS.items() if kind.model != "linear" and kind.layout == "cells"}


@pytest.mark.parametrize("kind", WITH_EFFECTS.values(), ids=WITH_EFFECTS)
def test_an_effect_is_the_change_in_the_mean_prediction(kind):
    rows = people(3)
    table, cells = kind.table(rows), rows.groupby([*FACTORS, "x"]).size().reset_index(name="n").assign(z=0)
    terms = list(dict.fromkeys([*kind.terms, "sex", "sex:x"]))
    quick = {"terms": terms, "term_tests": "none"}

    def mean_prediction(**changes):
        points = cells.assign(**changes).drop(columns="n").to_dict("records")
        predictions = [intervals(each) for each in kind.fit(table, predict=points, **quick).predictions]
        return (
            pd.DataFrame([{name: each.estimate for name, each in figures.items()} for figures in predictions]).T
            @ cells.n
            / len(rows)
        )

    effects = {each.term: each for each in kind.fit(table, marginal_effects=True, **quick).marginal_effects}
    assert "x^2" not in effects
    slope = (mean_prediction(x=cells.x + 1e-3) - mean_prediction(x=cells.x - 1e-3)) / 2e-3
    step = mean_prediction(sex=effects["sex"].level) - mean_prediction(sex=effects["sex"].against)
    for effect, change in ((effects["x"], slope), (effects["sex"], step)):
        found = {name: each.estimate for name, each in intervals(effect).items()}
        assert found == pytest.approx(change[list(found)].to_dict(), rel=1e-3, abs=1e-6)


@pytest.mark.parametrize(
    "kind", [kind for kind in KINDS.values() if kind.model != "linear"], ids=lambda kind: kind.model
)
@two_seeds
def test_every_interval_lies_in_its_range(kind, seed):
    far = [point | {"x": x} for point in POINTS for x in (-6, 2, 14)]
    fit = kind.fit(kind.table(people(seed, 150)), confidence=0.9999, drop_separated=True, **kind.asked(far))
    checked = []
    for prediction in fit.predictions:
        for name, each in intervals(prediction).items():
            checked.append((each, *((kind.lowest, kind.highest) if name.startswith(("mean", "quantile")) else (0, 1))))
    for effect in (each for each in fit.marginal_effects if each.level is not None):
        for name, each in intervals(effect).items():
            width = kind.highest - kind.lowest if name == "mean" else 1
            checked.append((each, -width, width))
    checked = [(each, low, high) for each, low, high in checked if None not in (each.ci_low, each.ci_high)]
    assert len(checked) >= 6
    for each, low, high in checked:
        assert low <= each.ci_low <= each.ci_high <= high
        slack = 1e-12 * abs(each.estimate)
        assert each.ci_low - slack <= each.estimate <= each.ci_high + slack
    for name in ("sigma", "shape"):
        if getattr(fit, f"{name}_std_error", None):
            assert 0 < getattr(fit, f"{name}_ci_low") < getattr(fit, name) < getattr(fit, f"{name}_ci_high")
