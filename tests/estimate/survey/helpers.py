"""A small stratified cluster sample, and its way to a release."""

import io

import numpy as np
import polars as pl

from tabreg.disclosure.control import History, check, prepare
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy
from tabreg.documents.reading import RowOptions
from tabreg.documents.release import ReleaseOptions
from tabreg.reread.steps import tabulated
from tabreg.tabulate.parts import OneFile
from tabreg.tabulate.serial import dump_summary, load_summary

DESIGN = {"weight": "w", "strata": "stratum", "psu": "psu"}
REPLICATES = [f"r{at}" for at in range(12)]


def _sample(size=1200):
    # The legacy generator's stream is frozen, so R's figures for these rows stay right.
    random = np.random.RandomState(17)
    unit = random.randint(0, 36, size)
    group, sex = random.choice(3, size, p=[0.5, 0.3, 0.2]), random.randint(0, 2, size)
    x = random.uniform(-2, 2, size) + random.normal(0, 0.5, 36)[unit]
    slope = 1 + random.normal(0, 0.3, 36)[unit]
    y = 10 + group - 0.7 * sex + slope * x + random.normal(0, 0.8, 36)[unit] + random.normal(0, 1 + sex, size)
    w = random.uniform(20, 60, size) * (1 + unit % 3)
    return pl.DataFrame(
        {
            "y": y.round(3),
            "g": np.array(["a", "b", "c"])[group],
            "sex": np.array(["f", "m"])[sex],
            "x": x.round(3),
            "w": w.round(2),
            "stratum": unit // 4,
            "psu": unit % 4,
            "unit": unit,
            "row": np.arange(size),
        }
        | {name: (w * random.uniform(0.3, 1.7, 36)[unit]).round(2) for name in REPLICATES}
    ).with_columns(high=(pl.col("y") > 11).cast(int), floored=pl.col("y").clip(9))


ROWS = _sample()


def spec_of(design=DESIGN, **fields):
    covariates = {"factors": [{"name": "g"}, {"name": "sex"}], "numerics": [{"name": "x"}]}
    return DatasetSpec.model_validate({"name": "s", "outcome": {"name": "y"}, "design": design} | covariates | fields)


def summarised(spec, rows=ROWS, limits=None, **release):
    """As the service has it, after it has been stored."""
    file = OneFile(io.BytesIO(rows.write_csv().encode()), RowOptions())
    summary, _ = tabulated(file, spec, Limits(**limits or {}), release=ReleaseOptions(**release))
    return load_summary(dump_summary(summary), spec)


def checked(summary, **options):
    return check(summary, ReleaseOptions(**options), Policy(), History())


def published(summary, secret=b"secret", **options):
    content = prepare(summary, ReleaseOptions(**options), Policy(), History(secret=secret)).content
    return type(content).model_validate_json(content.model_dump_json(exclude_none=True))


def release_of(design=DESIGN, rows=ROWS, **fields):
    return published(summarised(spec_of(design, **fields), rows))


def figures(fit, field="std_error"):
    return np.array([getattr(row, field) for row in fit.coefficients], float)


def codes(fit):
    return {each.code for each in fit.warnings}
