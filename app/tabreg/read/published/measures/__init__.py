"""Parts the counts from the other figures of a table. The count is never picked by its name.

`units` attaches a table's units and multipliers to its figures. `aside` finds the levels that are declared or seen to
be something other than counts. `split` takes the one measure that is left, with any means, or asks which. `counts`
judges whether its figures are numbers of cases.
"""
