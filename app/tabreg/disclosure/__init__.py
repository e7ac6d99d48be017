"""From a Summary to what may be published."""
