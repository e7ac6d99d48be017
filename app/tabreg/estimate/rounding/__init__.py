"""The errors that a rounded release adds to its figures, so that a fit can allow for them as it does for sampling.

- `counts` has the variance of a count that was rounded at random, in full and in sparse tables.
- `margins` makes pairwise tables agree with one another, and carries what error is left to any statistic of them.
- `means` has the errors of the means and covariances, which a release cuts to steps so that they hide its counts.
- `cells` has the errors of the counts and means in the rows of a tabulation.
"""
