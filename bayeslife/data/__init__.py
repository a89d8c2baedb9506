"""Observations and their validation, file readers, and the bundled data sets."""
