"""The published figures, in each mode."""
