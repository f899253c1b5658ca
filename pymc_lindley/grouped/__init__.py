"""Results that are made of others: one for each group of rows, or for each failure mode."""
