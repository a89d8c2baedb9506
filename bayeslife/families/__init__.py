"""The mathematics: baselines, the blocks that combine them, and the catalogue."""
