"""A command's output folder: who may write there, and what may be replaced."""
