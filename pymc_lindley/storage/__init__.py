"""Saving and loading: the JSON format, pickles, and what earlier releases stored."""
