"""What releases give away together."""
