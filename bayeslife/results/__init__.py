"""What a fit and a posterior share: predictions, display and saved files."""
