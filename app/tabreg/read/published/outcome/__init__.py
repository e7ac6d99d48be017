"""The outcome of a table.

`axis` finds its dimension, `bounds` reads that dimension's labels, and `classes` reconciles their counts with the
totals once `disjoint` has taken the overlaps out. `rows` gives a tabulation's rows, with the suppressed cells pooled.
"""
