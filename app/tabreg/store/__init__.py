"""The database, with its private and public halves apart."""
