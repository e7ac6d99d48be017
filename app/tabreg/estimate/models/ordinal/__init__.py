"""Ordered categories: de Leeuw's model (4), P(category ≤ k) = F(α_k − x′β), with thresholds α to be estimated.

`categories` numbers the outcome's categories, `families.cumulative` has the likelihood, and `fit` reports.
"""
