"""How near the approximate design-based errors of a model with fewer terms come to those on the rows.

    python benchmarks/survey_subsets.py FILE SPEC [FILE SPEC ...]

Each spec has a `design` and the pairwise layout. Up to 20 subsets of its covariates are fitted twice: from the design
effects of the full model, and as declared models. The table gives the ratios of their slopes' standard errors.
"""

import json
import random
import sys
from itertools import combinations
from pathlib import Path

import numpy as np

import tabreg
from tabreg.disclosure.protection.unprotected import unprotected_content
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import DEFAULT_LIMITS
from tabreg.documents.reading import RowOptions
from tabreg.reread.steps import tabulated
from tabreg.tabulate.files import LocalFiles

SUBSETS = 20


def ratios(path: Path, fields: dict) -> np.ndarray:
    names = [each["name"] for kind in ("factors", "numerics") for each in fields.get(kind, [])]
    subsets = [list(terms) for size in range(1, len(names)) for terms in combinations(names, size)]
    subsets = random.Random(1).sample(subsets, min(SUBSETS, len(subsets)))
    spec = DatasetSpec(**fields | {"models": [{"model": "linear", "terms": terms} for terms in subsets]})
    summary, _ = tabulated(LocalFiles([path], RowOptions()), spec, DEFAULT_LIMITS)
    declared = unprotected_content(summary)
    plain = declared.model_copy(update={"models": None})
    return np.concatenate([errors(plain, terms) / errors(declared, terms) for terms in subsets])


def errors(tables: tabreg.Tables, terms: list[str]) -> np.ndarray:
    fit = tabreg.fit_linear(tables, terms=terms, coding="reference")
    return np.array([row.std_error for row in fit.coefficients[1:] if row.std_error])


def main() -> None:
    found = {}
    for file, spec in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        fields = json.loads(Path(spec).read_text("utf-8"))
        found[fields["name"]] = ratios(Path(file), fields)
    print("| Data | Errors | Lowest | 5% | 95% | Highest |\n|---|---|---|---|---|---|")
    for name, each in (found | {"All": np.concatenate(list(found.values()))}).items():
        spread = " | ".join(f"{ratio:.2f}" for ratio in np.quantile(each, [0, 0.05, 0.95, 1]))
        print(f"| {name} | {len(each)} | {spread} |")


if __name__ == "__main__":
    main()
