"""The signals and the models that a scenario may name."""
