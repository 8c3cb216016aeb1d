"""The signal-level mode: front-end samples, and the file that holds them."""
