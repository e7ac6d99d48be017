"""Brackets from their labels: `label` reads one alone, and `series` settles it against its neighbours."""
