"""Priors, model building, sampling and the posterior."""
