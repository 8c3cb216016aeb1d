"""One reader for each format of orbit file."""
