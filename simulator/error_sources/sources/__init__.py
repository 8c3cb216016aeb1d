"""One file for each error source. Every file here must define `SOURCE`, and is found without being listed."""
