"""The readings that a question offers: suggested by the values, and each tried on the file."""
