"""Maximum likelihood, EM, intervals and the special estimators. Nothing here imports PyMC."""
