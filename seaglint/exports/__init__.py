"""Writes simulated L1 in the layouts of flown missions."""
