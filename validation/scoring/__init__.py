"""Retrackers on frozen suites, and against a stored baseline."""
