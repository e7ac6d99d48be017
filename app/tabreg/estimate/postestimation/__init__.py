"""What is derived from a fit: covariances, tests, predictions and effects."""
