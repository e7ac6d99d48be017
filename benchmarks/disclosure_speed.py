"""The time of a check, suggestions included, on a Summary of 9 factors and 68 categories.

python benchmarks/disclosure_speed.py
"""

import io
import time

import numpy as np
import polars as pl

from tabreg.disclosure.control import History, check
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.policy import Policy
from tabreg.documents.release import ReleaseOptions
from tabreg.tabulate.parts import count_file

SIZES = [2, 4, 5, 6, 7, 8, 10, 12, 14]


def survey(n, skew):
    """Each level is `skew` times as common as the one before it."""
    random = np.random.default_rng(0)
    shares = [skew ** np.arange(size) for size in SIZES]
    codes = {f"f{i}": random.choice(len(share), n, p=share / share.sum()) for i, share in enumerate(shares)}
    rows = pl.DataFrame(codes | {"y": random.normal(10, 1, n) + 0.05 * sum(codes.values())})
    rows = rows.with_columns(pl.format("level {}", name).alias(name) for name in codes)
    factors = [{"name": name, "ordered": i % 2 == 1} for i, name in enumerate(codes)]
    return count_file(
        io.BytesIO(rows.write_csv().encode()), DatasetSpec(name="s", outcome={"name": "y"}, factors=factors)
    )[0]


def main():
    print("| Rows | Small cells | Levels that the suggestion keeps | Seconds, best of 3 |\n|---|---|---|---|")
    for n, skew in [(1_000_000, 0.9), (61_000, 0.7), (5_000, 0.75)]:
        summary, seconds = survey(n, skew), []
        for _ in range(3):
            start = time.perf_counter()
            result = check(summary, ReleaseOptions(), Policy(), History())
            seconds.append(time.perf_counter() - start)
        small = sum(each.omitted or 1 for each in result.findings if each.rule == "threshold")
        lost = sum(len(old) - 1 for merges in result.suggested_merges.values() for old in merges.values())
        print(f"| {n:,} | {small} | {sum(SIZES) - lost} | {min(seconds):.2f} |")


if __name__ == "__main__":
    main()
