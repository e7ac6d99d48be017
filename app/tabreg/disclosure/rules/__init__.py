"""The rules that one release must pass on its own.

Each rule is a file that states its formula and source, with a function from a `Case` to its findings. `table` lists
them. `spread` holds the extremes that several rules read, and `leverage` and `hull` prove the bound for `isolation`.
"""
