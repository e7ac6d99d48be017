"""T. A. Cameron (1985), The Impact of Grouping Coarseness in Alternative Grouped-Data Regression Models."""

import numpy as np
from replication.report import Figure

import tabreg

CASES, HER_REPLICATIONS, SAMPLES_PER_X = 200, 100, 10
# For each σ and rounding width: the mean estimate of σ and its mean standard error, by midpoints and by grouping.
TABLE_1 = {
    (0.10, 0.10): (0.1042, 0.0052, 0.1001, 0.0054),
    (0.10, 0.20): (0.1153, 0.0057, 0.0997, 0.0065),
    (0.10, 0.30): (0.1291, 0.0064, 0.0995, 0.0076),
    (0.25, 0.25): (0.2610, 0.0131, 0.2508, 0.0136),
    (0.25, 0.50): (0.2879, 0.0144, 0.2486, 0.0163),
    (0.25, 0.75): (0.3323, 0.0166, 0.2512, 0.0202),
    (0.50, 0.50): (0.5190, 0.0260, 0.4984, 0.0270),
    (0.50, 1.00): (0.5745, 0.0287, 0.4956, 0.0328),
    (0.50, 1.50): (0.6692, 0.0335, 0.4885, 0.0418),
}
FIGURE_SIGMAS = (0.1, 0.25, 0.5)
FIGURE_WIDTHS = (0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3)


def estimates(x, y, width, method, form):
    """The intercept, the slope, σ and its standard error, from y in brackets anchored at 0. NaN if there are none."""
    table = {"covariates": {"x": x.tolist()}, "count": [1] * CASES, "mean": (np.floor(y / width) * width).tolist()}
    rounded = {"width": width, "direction": "down"}
    try:
        fit = tabreg.fit_grouped(table, rounded=rounded, method=method, form=form, term_tests="none")
    except tabreg.TabregError:
        return [np.nan] * 4
    return [*(row.estimate for row in fit.coefficients), fit.sigma, fit.sigma_std_error]


def simulate(x, samples, width, form):
    """As (samples, midpoint or grouped, estimates)."""
    return np.array([[estimates(x, y, width, method, form) for method in ("midpoint", "ml")] for y in samples])


def tables(random, replications):
    rows = {}
    for (sigma, width), printed in TABLE_1.items():
        ours = []
        for x in random.uniform(size=(max(2, replications // 5), CASES)):
            samples = 1 + 2 * x + sigma * random.normal(size=(SAMPLES_PER_X, CASES))
            ours.append(simulate(x, samples, width, "linear")[:, :, 2:].reshape(-1, 4))
        columns = np.moveaxis(ours, 2, 0)
        rows[f"σ {sigma}, width {width}"] = [from_one_x(*pair) for pair in zip(printed, columns, strict=True)]
    yield "Cameron, Table 1: estimates of σ", ("midpoint", "its error", "grouped", "its error"), rows


def from_one_x(printed, ours):
    """She drew x once, so her mean keeps the variance between draws of x. `ours` has a row for each draw."""
    means, within = ours.mean(axis=1), ours.var(axis=1, ddof=1).mean()
    between = max(means.var(ddof=1) - within / SAMPLES_PER_X, 0)
    error = np.sqrt(between + within / HER_REPLICATIONS + means.var(ddof=1) / len(means))
    return Figure(printed, means.mean(), abs(means.mean() - printed) <= 3 * error + 5e-5)


def draw_figure(random, replications, path):
    """Her Figure 1: log y = x + σz. A mean is drawn only where nine samples in ten have an estimate."""
    from matplotlib.figure import Figure as Canvas

    x, figure = random.uniform(size=CASES), Canvas(figsize=(9, 7), layout="constrained")
    for sigma, panels in zip(FIGURE_SIGMAS, figure.subplots(3, 3, sharex=True), strict=True):
        samples = np.exp(x + sigma * random.normal(size=(replications, CASES)))
        fits = np.ma.masked_invalid([simulate(x, samples, width, "log_linear") for width in FIGURE_WIDTHS])
        means = np.where(fits.count(axis=1) >= 0.9 * replications, fits.mean(axis=1).filled(np.nan), np.nan)
        for at, (panel, name, truth) in enumerate(zip(panels, ("intercept", "slope", "σ"), (0, 1, sigma), strict=True)):
            panel.axhline(truth, color="0.6", linewidth=0.8, label="true")
            panel.plot(FIGURE_WIDTHS, means[:, 0, at], "s--", color="#d55e00", markersize=3, label="midpoint")
            panel.plot(FIGURE_WIDTHS, means[:, 1, at], "o-", color="#0072b2", markersize=3, label="grouped")
            panel.set_title(f"{name}, true σ = {sigma}", fontsize=10)
    figure.supxlabel("Width of the rounding interval", fontsize=10)
    figure.axes[0].legend(frameon=False, loc="lower left", fontsize=8)
    figure.savefig(path, dpi=80)
