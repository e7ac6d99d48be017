"""Fits of tables that come from a survey, or that carry models fitted on their rows.

- `weights` rescales a weighted table so that its counts add up to the sample's size. Every estimator then takes it as
  it takes any table with fractional counts, and gives the weighted estimates.
- `indicators` is the linear model with every covariate, in columns that do not depend on any coding.
- `effects` turns the design effects of that model into the covariance of whatever is fitted.
- `linearisation` is the design's variance of some totals. It is used on the rows, by `tabreg.reread`.
- `rows` is what a model is fitted to, and hands over, when it is declared. `coordinates` is the form in which it
  travels, and `declared` reads it back. A model can be declared if its package has a module `declared`, with
  `estimated(request, limits)` and `reported(carried)`.
- `entry` is the way in to every estimator, which chooses between a declared model and the tables.
"""
