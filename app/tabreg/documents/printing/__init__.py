"""Results as text and data frames."""
