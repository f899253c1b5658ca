"""How well a fit agrees with its data."""
