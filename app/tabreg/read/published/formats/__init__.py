"""The formats of published tables."""
