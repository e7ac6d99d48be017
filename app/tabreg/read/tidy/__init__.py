"""A release's own CSV."""
