"""Fits of tables that come from a survey, or that carry models fitted on their rows.

- `weights` rescales a weighted table so that its counts add up to the sample's size. Every estimator then takes it as
  it takes any table with fractional counts, and gives the weighted estimates.
- `indicators` is the linear model with every covariate, in columns that do not depend on any coding.
- `effects` turns the design effects of that model into the covariance of whatever is fitted.
- `linearisation` is the design's variance of some totals. It is used on the rows, by `tabreg.reread`.
- `declared` answers a fit from a model that the release carries.
"""
