"""M. B. Stewart (1982), On Least Squares Estimation When the Dependent Variable is Grouped, Warwick paper 207."""

import numpy as np
from replication.report import Figure, simulated

import tabreg

METHODS = ("initial", "moment", "two_iterations", "two_step", "ml", "ungrouped")
PARAMETERS = ("β₁", "β₂", "σ")
CASES, HIS_REPLICATIONS = 1000, 50
# Table 3: the distribution and variance of x₂, those of the error, and the intercept.
EXPERIMENTS = [
    ("normal", 1, "normal", 2, 5),
    ("normal", 0.2, "normal", 2.8, 5),
    ("normal", 3, "normal", 4, 5),
    ("normal", 1, "normal", 2, 3),
    ("chi-square", 1, "normal", 2, 5),
    ("lognormal", 1, "normal", 2, 5),
    ("normal", 1, "chi-square", 2, 5),
    ("normal", 1, "lognormal", 2, 5),
]
# A paragraph for each experiment, a line for each parameter and a column for each method.
TABLE_4 = """
-.0315 -.0068 -.0080 -.0067 -.0068 -.0030
-.0213  .0037  .0019  .0032  .0032  .0038
 .0233  .0087  .0069  .0067  .0066  .0082

-.0305 -.0058 -.0066 -.0056 -.0057 -.0048
-.0029  .0225  .0214  .0224  .0223  .0172
 .0042 -.0020 -.0043 -.0043 -.0045  .0011

-.0308  .0027 -.0009  .0018  .0015  .0044
-.0271  .0065  .0028  .0055  .0051  .0051
 .0222 -.0079 -.0102 -.0102 -.0110 -.0033

-.0477  .0014 -.0037  .0014  .0012  .0016
-.0474  .0017 -.0032  .0019  .0017  .0020
 .0351  .0033  .0013  .0008  .0003 -.0002

-.0289 -.0040 -.0027 -.0012 -.0002 -.0003
-.0538 -.0296 -.0067 -.0037  .0016  .0029
 .0147 -.0002 -.0018 -.0020 -.0012  .0022

-.0430 -.0180 -.0166 -.0151 -.0127 -.0100
-.1758 -.1542 -.0674 -.0608  .0070  .0097
 .0208  .0080 -.0048 -.0052 -.0059 -.0027

-.0354 -.0101 -.0106 -.0091 -.0093  .0012
-.0414 -.0162 -.0161 -.0146 -.0148 -.0049
-.0733 -.0902 -.1002 -.1005 -.1015 -.0066

-.0383 -.0109 -.0126 -.0106 -.0108  .0072
-.0399 -.0125 -.0142 -.0122 -.0124 -.0019
-.2912 -.3144 -.3256 -.3262 -.3271  .0016
"""
TABLE_6 = """
 .0562  .0480  .0485  .0484  .0484  .0469
 .0514  .0478  .0474  .0476  .0476  .0488
 .0397  .0338  .0334  .0334  .0333  .0301

 .0550  .0472  .0476  .0475  .0475  .0484
 .1312  .1363  .1357  .1360  .1359  .1378
 .0307  .0308  .0311  .0312  .0312  .0342

 .0720  .0681  .0674  .0677  .0676  .0622
 .0409  .0331  .0319  .0324  .0324  .0316
 .0440  .0385  .0378  .0379  .0379  .0397

 .0658  .0481  .0465  .0467  .0465  .0431
 .0649  .0466  .0448  .0449  .0447  .0433
 .0476  .0321  .0326  .0327  .0328  .0289

 .0510  .0432  .0427  .0427  .0427  .0423
 .0662  .0493  .0427  .0427  .0442  .0401
 .0351  .0322  .0313  .0313  .0312  .0317

 .0618  .0487  .0470  .0465  .0456  .0455
 .1980  .1804  .0988  .0940  .0506  .0389
 .0427  .0388  .0370  .0371  .0376  .0355

 .0559  .0454  .0456  .0454  .0455  .0480
 .0599  .0471  .0473  .0469  .0470  .0429
 .0866  .1019  .1105  .1108  .1116  .0676

 .0544  .0408  .0407  .0401  .0401  .0513
 .0599  .0473  .0476  .0472  .0472  .0535
 .2958  .3190  .3298  .3303  .3312  .1896
"""


def draw(random, distribution, variance):
    if distribution == "chi-square":
        standard = (random.chisquare(2, CASES) - 2) / 2
    elif distribution == "lognormal":
        standard = (random.lognormal(size=CASES) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))
    else:
        standard = random.normal(size=CASES)
    return standard * np.sqrt(variance)


def errors_of_one_sample(random, experiment):
    """As (parameters, methods)."""
    x1, x2 = draw(random, "normal", 1), draw(random, *experiment[:2])
    y = experiment[4] + x1 + x2 + draw(random, *experiment[2:4])
    ends, bracket = np.array([None, *range(1, 10), None]), np.searchsorted(np.arange(1, 10), y)
    rows = {"covariates": {"x1": x1.tolist(), "x2": x2.tolist()}, "count": [1] * CASES}
    table = tabreg.Tabulation(**rows, lower=ends[bracket].tolist(), upper=ends[bracket + 1].tolist())
    fits = [tabreg.fit_grouped(table, method=method, term_tests="none") for method in METHODS[:-1]]
    fits.append(tabreg.fit_linear(rows | {"mean": y.tolist()}))
    estimates = [[fit.coefficients[1].estimate, fit.coefficients[2].estimate, fit.sigma] for fit in fits]
    return (np.array(estimates) - [1, 1, np.sqrt(experiment[3])]).T


def tables(random, replications):
    biases, spreads = (np.array(text.split(), float).reshape(8, 3, 6) for text in (TABLE_4, TABLE_6))
    table_4, table_6 = {}, {}
    for number, experiment in enumerate(EXPERIMENTS):
        errors = np.array([errors_of_one_sample(random, experiment) for _ in range(replications)])
        for at, parameter in enumerate(PARAMETERS):
            row, samples = f"{number + 1}: {parameter}", errors[:, at].T
            table_4[row] = [
                simulated(*pair, HIS_REPLICATIONS) for pair in zip(biases[number, at], samples, strict=True)
            ]
            table_6[row] = [root_mean_square(*pair) for pair in zip(spreads[number, at], samples, strict=True)]
    yield "Stewart, Table 4: mean bias", METHODS, table_4
    yield "Stewart, Table 6: root mean square error", METHODS, table_6


def root_mean_square(printed, errors):
    """A mean square's error grows with its size, so two are compared by the logarithm of their ratio."""
    squares = errors**2
    error = squares.std(ddof=1) / squares.mean() * np.sqrt(1 / len(squares) + 1 / HIS_REPLICATIONS)
    return Figure(printed, np.sqrt(squares.mean()), abs(np.log(squares.mean() / printed**2)) <= 3 * error)
