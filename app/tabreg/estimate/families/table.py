"""The families that a request can name. A new one is a file beside this, and a line here."""

from tabreg.documents.glm import GlmLink
from tabreg.documents.likelihood import DistributionName, Form, Link
from tabreg.estimate.families.cumulative import Cumulative
from tabreg.estimate.families.exponential import Binomial, Exponential, Poisson
from tabreg.estimate.families.linear_mean import LinearMean
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.likelihood.distributions import EXTREME, LOGISTIC, NORMAL

GROUPED_FAMILIES: dict[tuple[DistributionName, Form], LocationScale] = {
    ("normal", "linear"): LocationScale(NORMAL, logged=False, scaled=True),
    ("normal", "log_linear"): LocationScale(NORMAL, logged=True, scaled=True),
    ("logistic", "linear"): LocationScale(LOGISTIC, logged=False, scaled=True),
    ("logistic", "log_linear"): LocationScale(LOGISTIC, logged=True, scaled=True),
    ("exponential", "linear"): LinearMean(EXTREME, logged=True, scaled=False),
    ("exponential", "log_linear"): LocationScale(EXTREME, logged=True, scaled=False),
    ("weibull", "linear"): LinearMean(EXTREME, logged=True, scaled=True),
    ("weibull", "log_linear"): LocationScale(EXTREME, logged=True, scaled=True),
    # A free F starts from the normal fit.
    ("free", "linear"): LocationScale(NORMAL, logged=False, scaled=True),
    ("free", "log_linear"): LocationScale(NORMAL, logged=True, scaled=True),
}

ORDINAL_FAMILIES: dict[Link, Cumulative] = {
    "probit": Cumulative(NORMAL),
    "logit": Cumulative(LOGISTIC),
    "cloglog": Cumulative(EXTREME),
}

GLM_FAMILIES: dict[GlmLink, Exponential] = {
    "logit": Binomial(LOGISTIC),
    "probit": Binomial(NORMAL),
    "cloglog": Binomial(EXTREME),
    "log": Poisson(),
}
