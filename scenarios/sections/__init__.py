"""The tables of a scenario, by subject."""
