"""The forward model: from orbits to the power that a receiver records."""
