"""Deciding which column holds what, or asking."""
