"""Life data: the container, test plans, files and the bundled data sets."""
