"""What is derived from a fit: covariances, tests, predictions and effects.

For every model:

- `sandwich` turns a model's scores into robust or clustered errors.
- `variance` holds the covariance, and gives the error, interval or Wald statistic of anything derived from it.
- `inference` turns those into the rows of a result, and has the warnings that every table passes on.
- `term_tests` says which hypothesis tests each term.

For the likelihood fits, from a `FitProblem` and its `Optimum`:

- `covariance` chooses the errors that the request asks for, and adds what `perturbation` finds that privacy noise
  or rounding leaves in the counts. `within_rows` has the scores of cases that are known only by their moments.
- `hypotheses` tests the model and its terms, by likelihood ratio or by Wald's test.
- `goodness` compares observed and expected counts.
- `prediction` gives predictions and average marginal effects, from a family's responses.
- `results` gathers the parts that every such result has. A model's `fit.py` adds its own.
"""
