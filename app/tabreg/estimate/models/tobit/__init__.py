"""Outcomes with limits."""
