"""Nadir altimeters and in-situ GNSS platforms: their readers, and the comparison of the two."""
