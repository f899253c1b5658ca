"""What likelihood and Bayesian inference share: the model, its rows and its quantities."""
