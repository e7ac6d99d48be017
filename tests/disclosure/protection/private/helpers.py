import numpy as np

from tabreg.disclosure.protection.private.queries import measure
from tabreg.disclosure.protection.private.release import noise_scales
from tabreg.disclosure.protection.private.tables import publish
from tabreg.documents.release import PrivateProtection
from tabreg.documents.tables import Tables


def declared(**sizes):
    return [{"name": name, "levels": [f"{name}{code}" for code in range(size)]} for name, size in sizes.items()]


FACTORS, OUTCOME = declared(a=3, b=4, c=2), {"name": "y", "bounds": [-12, 16]}
NUMERICS = [{"name": "x", "bounds": [0, 7]}, {"name": "z", "bounds": [-2, 3]}]
LAYOUTS = {
    "pairwise": {"outcome": OUTCOME, "factors": FACTORS, "numerics": NUMERICS},
    "one factor": {"outcome": OUTCOME, "factors": FACTORS[:1]},
    "no factor": {"outcome": OUTCOME, "numerics": NUMERICS[:1]},
    "means": {"layout": "cells", "outcome": OUTCOME, "factors": FACTORS},
    "brackets": {"layout": "cells", "outcome": {"name": "y", "brackets": [0, 2, 4]}, "factors": FACTORS},
}


def private(epsilon=1, delta=1e-6):
    return PrivateProtection(mode="private", epsilon=epsilon, delta=delta)


def released(summary, noise, epsilon=1):
    """A fit's source, with `noise(name, size)` in standard deviations where OpenDP's would be, so that tests repeat."""
    scales = noise_scales(summary.spec, private(epsilon))
    measured = {name: exact + scales[name] * noise(name, len(exact)) for name, exact in measure(summary).items()}
    content = publish(summary.spec, measured, scales)
    return {"tables" if isinstance(content, Tables) else "tabulation": content}


def silence(name, size):
    return np.zeros(size)


def seeded(seed):
    rng = np.random.default_rng(seed)
    return lambda name, size: rng.normal(size=size)
