"""Least squares from each kind of table."""
