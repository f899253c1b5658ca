"""Families, the generators that build them, and their frozen and PyMC forms."""
