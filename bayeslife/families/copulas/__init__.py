"""Copulas, which join two survival functions."""
