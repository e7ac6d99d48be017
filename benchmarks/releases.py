"""A data frame's figures as each kind of release would hold them, with no check and from a seed."""

import io

import polars as pl

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.protection.meaning import add_meaning
from tabreg.disclosure.protection.private.queries import measure
from tabreg.disclosure.protection.private.release import noise_scales
from tabreg.disclosure.protection.private.tables import publish
from tabreg.disclosure.protection.rounded import rounded_content
from tabreg.disclosure.protection.rounding import Rounder
from tabreg.disclosure.protection.unprotected import unprotected_content
from tabreg.disclosure.view import requested_view
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.release import PrivateProtection, ReleaseOptions, RoundedProtection
from tabreg.tabulate.parts import count_file


def summary_of(columns, outcome, factors=(), numerics=(), **spec):
    """`columns` is a pandas frame or a dictionary of arrays. A variable is its name, or its part of a spec."""

    def declared(variable):
        return {"name": variable} if isinstance(variable, str) else variable

    file = io.BytesIO()
    pl.DataFrame(columns if isinstance(columns, dict) else columns.to_dict("list")).write_csv(file)
    file.seek(0)
    variables = {"factors": list(map(declared, factors)), "numerics": list(map(declared, numerics))}
    return count_file(file, DatasetSpec(name="rows", outcome=declared(outcome), **variables, **spec))[0]


def exact(summary):
    return unprotected_content(summary).model_copy(update={"caveats": []})


def rounded(summary, random, base=5):
    protection = RoundedProtection(mode="rounded", base=base)
    candidate = Candidate(summary, requested_view(summary, ReleaseOptions()), protection)
    content = rounded_content(candidate, Rounder(random.bytes(32), [base]))
    add_meaning(content, summary, candidate.view)
    return content


def private(summary, random, epsilon=1):
    """NumPy's noise stands in for OpenDP's, which takes no seed."""
    scales = noise_scales(summary.spec, PrivateProtection(mode="private", epsilon=epsilon))
    noisy = {name: each + random.normal(0, scales[name], len(each)) for name, each in measure(summary).items()}
    return publish(summary.spec, noisy, scales)
