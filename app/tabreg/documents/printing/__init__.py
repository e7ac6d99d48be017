"""Results as text and data frames. Nothing here knows a result's class.

Each result lays itself out as a `layout.Printout`, and `typesetting` sets that in a style. `frames` makes a data
frame of a result's records.
"""
