"""The priors, stated once: the quick draws and `sample` both take them from here."""
