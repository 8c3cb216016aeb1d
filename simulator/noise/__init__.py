"""Speckle and thermal noise."""
