"""A family, observations and covariates make a likelihood, for both schools."""
