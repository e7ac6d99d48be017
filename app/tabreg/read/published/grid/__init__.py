"""A table whose structure shows only in its layout: a CSV file or a sheet that was made for people to read.

`blocks` finds each table's headings and body, `columns` parts labels from figures and labels the rows, `headings`
labels the columns, and `reader` makes a cube of them.
"""
