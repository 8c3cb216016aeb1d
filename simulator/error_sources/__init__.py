"""What stands between a retrieval and the truth. Each source is its key in the schema and one file in `sources/`."""
