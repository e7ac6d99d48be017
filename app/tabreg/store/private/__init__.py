"""What only the custodian half may touch: Summaries, footprints, secrets and the audit log."""
