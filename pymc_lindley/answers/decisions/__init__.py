"""From an estimate to a decision: when to replace, what to test, and whether it passed."""
