"""Families as PyMC distributions, and the censored observation."""
