"""Brackets from their labels: `label` reads one alone, and `series` settles it against its neighbours.

`durations` puts labels in different units of time on one scale.
"""
