"""Error budgets, sweeps and comparisons of missions."""
