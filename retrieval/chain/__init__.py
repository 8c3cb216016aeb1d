"""The retrieval, from a slice of L1 to heights. `retrieve.py` reads from top to bottom."""
