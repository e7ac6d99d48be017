"""Outcomes known only in brackets."""
