"""J. Tobin (1958), Estimation of Relationships for Limited Dependent Variables, Econometrica 26."""

import numpy as np
from replication.report import computed

import tabreg

# The cases at the limit in each age group are the only whole numbers that fit his Tables I and VI.
AT_LIMIT = {
    "covariates": {"age": [1, 2, 3, 4, 5, 6]},
    "count": [3, 16, 24, 43, 37, 60],
    "lower": [None] * 6,
    "upper": [0] * 6,
}
UNCENSORED = {
    "names": ["(Intercept)", "age"],
    "xx": [[552, 1976], [1976, 8060]],
    "xy": [61.449, 207.598],
    "yy": 13.113087,
}
TABLE_2 = (1.3392, -0.2247, 0.0350, 8.022)
# The starting value, the estimate and its standard error.
TABLE_3 = {"a₀": (1.337, 1.347, 0.117), "a₁": (-0.219, -0.223, 0.028), "1/σ": (8.040, 8.030, 0.252)}
NULL_MODEL = {"a₀": 0.4839, "1/σ": 7.720}
# For ages 0 to 8: the probability of buying and E(W) with no liquid assets, and then with assets of twice income.
TABLE_5 = [
    (0.910, 0.172, 0.921, 0.180),
    (0.867, 0.147, 0.882, 0.155),
    (0.813, 0.123, 0.832, 0.131),
    (0.747, 0.102, 0.768, 0.108),
    (0.670, 0.082, 0.695, 0.088),
    (0.585, 0.064, 0.612, 0.070),
    (0.497, 0.049, 0.524, 0.054),
    (0.408, 0.037, 0.435, 0.040),
    (0.323, 0.026, 0.350, 0.029),
]


def tables():
    fit = tabreg.fit_tobit(AT_LIMIT, uncensored=UNCENSORED)
    rows = {
        name: [computed(*pair, 3) for pair in zip(printed, (start.estimate, row.estimate, row.std_error), strict=True)]
        for (name, printed), start, row in zip(TABLE_3.items(), fit.starting_values, fit.normalized, strict=True)
    }
    null = tabreg.fit_tobit(AT_LIMIT, uncensored=UNCENSORED, terms=[])
    for (name, printed), row in zip(NULL_MODEL.items(), null.normalized, strict=True):
        rows[f"{name}, null model"] = [None, computed(printed, row.estimate, 4 if name == "a₀" else 3), None]
    yield "Tobin, Table III and the null model", ("start", "estimate", "standard error"), rows
    yield "Tobin, Table V", ("P, X₂ = 0", "E(W)", "P, X₂ = 2", "E(W)"), table_5()


def table_5():
    """Table II needs rows that he does not print. Cases one σ either side of his line give its estimates."""
    age, assets = np.array([[0, 1, 0], [0, 0, 1]]).repeat(2, axis=1)
    y = (TABLE_2[0] + TABLE_2[1] * age + TABLE_2[2] * assets + np.tile([1, -1], 3)) / TABLE_2[3]
    table = {"covariates": {"age": age.tolist(), "assets": assets.tolist()}, "count": [1] * 6, "mean": y.tolist()}
    points = [{"age": age, "assets": assets} for age in range(9) for assets in (0, 2)]
    predictions = tabreg.fit_tobit(table, predict=points, predict_limits={"lower": 0}).predictions
    ours = np.reshape([(each.non_limit_probability.estimate, each.mean.estimate) for each in predictions], (9, 4))
    return {
        f"X₁ = {age}": [computed(*pair, 3) for pair in zip(TABLE_5[age], ours[age], strict=True)] for age in range(9)
    }
