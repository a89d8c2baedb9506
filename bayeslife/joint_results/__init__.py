"""Several independent results as one: any function of their laws, and multi-state models."""
