"""Puts the plant, its history and the three fronts together into one process."""
