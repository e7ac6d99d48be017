"""The published figures, in each mode. Nothing here decides whether they may go out.

`exact` writes a Summary as it is. `rounded` starts from that, takes its counts from `rounding`, and cuts the moments,
or leaves them to `two_values`.
`private/` shares nothing with either but the shape of the document. `meaning` then adds, in every mode, what the
spec knows of the variables. `weighted` turns counts into sums of weights, and `row_figures` adds those of the second
reading's figures that are safe. `precision` is how any figure is cut, and `lattice` how coarse the values are.
"""
