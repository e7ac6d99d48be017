"""Writes the walk-throughs' sample files, beside this one. No one in them is real."""

from pathlib import Path

import numpy as np
import polars as pl

HERE = Path(__file__).parent
AGES = ["20 to 34 years", "35 to 49 years", "50 to 64 years"]
BRACKETS = ["Under $20,000", "$20,000 to $29,999", "$30,000 to $39,999", "$40,000 to $59,999", "$60,000 or more"]


def people(size, seed):
    random = np.random.default_rng(seed)
    sex, age = random.choice(["female", "male"], size), random.integers(20, 65, size)
    # The islands have too few people to publish, so that the walk-through meets a refusal.
    region = np.concatenate([random.choice(["north", "south", "west"], size - 8), ["islands"] * 8])
    log_income = 9.9 + 0.12 * (sex == "male") + 0.011 * age + 0.1 * (region == "west") + random.normal(0, 0.4, size)
    frame = pl.DataFrame({"sex": sex, "age": age, "region": region, "income": np.exp(log_income).astype(int)})
    return frame.with_row_index("person_id", 1001)


def households(seed):
    """A survey of 12 strata, each with 3 areas of 25 households. Some strata are sampled at thrice the rate."""
    random = np.random.default_rng(seed)
    area = np.arange(36).repeat(25)
    stratum, size = area // 3, len(area)
    sex, age = random.choice(["female", "male"], size), random.integers(20, 65, size)
    wealth = random.normal(0, 0.2, 36)[area] + 0.2 * (stratum % 2)
    log_income = 9.9 + 0.12 * (sex == "male") + 0.011 * age + wealth + random.normal(0, 0.35, size)
    owner = np.where(random.logistic(size=size) < 0.05 * (age - 40) + 2 * wealth, "yes", "no")
    weight = (100 + 200 * (stratum % 2)) * random.uniform(0.8, 1.25, size)
    design = {"stratum": stratum + 1, "area": area % 3 + 1, "weight": weight.round(1)}
    return pl.DataFrame(design | {"sex": sex, "age": age, "owner": owner, "income": np.exp(log_income).astype(int)})


def published_table(frame):
    group = np.digitize(frame["age"], [35, 50])
    bracket = np.digitize(frame["income"], [20_000, 30_000, 40_000, 60_000])
    lines = [
        "People by income; made up for tabreg's manual",
        "",
        ",".join(["Sex,Age", *map('"{}"'.format, BRACKETS), "Total"]),
    ]
    for sex in ("female", "male"):
        for at, age in enumerate(AGES):
            counts = np.bincount(bracket[(frame["sex"] == sex).to_numpy() & (group == at)])
            lines.append(",".join(map(str, [sex.title(), age, *counts, counts.sum()])))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    people(600, seed=1).write_csv(HERE / "survey.csv")
    households(seed=3).write_csv(HERE / "households.csv")
    (HERE / "income_table.csv").write_text(published_table(people(20_000, seed=2)))
