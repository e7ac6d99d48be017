"""The custodian half."""
