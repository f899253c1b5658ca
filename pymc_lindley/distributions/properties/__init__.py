"""A distribution at fixed parameters: its functions, moments and orderings."""
