"""The rules that one release must pass on its own.

Each rule is a file that states its formula and source, with a function from a `Case` to its findings. `table` lists
them. The other files serve the rules:

    spread, contributions    a variable's extremes in each group, and whether they dominate a sum
    disguised, derived       counts and totals that are not published, but follow from what is
    leverage, hull           the proof for `isolation` from the tables; `exact_leverage` has that from the rows
    identity                 words the commonest cause of a high leverage
"""
