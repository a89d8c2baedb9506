"""Formulas recorded once, then run on NumPy, differentiated, or compiled for PyTensor."""
