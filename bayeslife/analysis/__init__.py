"""Comparison, fit checks, plots, reports, simulation studies and loading."""
