"""Takes out of a cube whatever would count a case twice.

A level goes only if it is declared, plainly labelled or proved to be a total. `parts` decides, dimension by dimension,
with the sums that `proofs` finds by arithmetic and by any `hierarchy`. If the levels that stay add up to a total, they
are proved to be separate groups. If they miss one, `checks` says by how much, or asks. If there is none, `doubts` looks
for signs that they overlap, and `unlike` for signs that they are different measures. Each question carries `offers`.
Last, `grand` checks the number of cases.
"""
