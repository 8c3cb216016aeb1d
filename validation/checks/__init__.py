"""The rows of the validation table, by subject."""
