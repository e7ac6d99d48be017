"""The CSV files that tabreg writes itself: a release's and a fit's.

`writing` makes them, and `reading` turns a release's back into exactly its document. `layout` is what the two agree on.
"""
