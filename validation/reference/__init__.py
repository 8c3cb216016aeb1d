"""Slow, independent calculations that the fast kernels are held to."""
