"""The outcome of a table: `axis` finds its dimension, `bounds` reads that dimension's labels, and `classes` makes
disjoint brackets of them and reconciles their counts with the totals.
"""
