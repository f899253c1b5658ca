"""Life data in a PyMC model: `observe`, the elements of its vector, and its random variable."""
