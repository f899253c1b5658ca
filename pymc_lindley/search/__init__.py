"""Finding the maximum of a likelihood, and judging what was found."""
