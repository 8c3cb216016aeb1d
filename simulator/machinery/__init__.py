"""Compiling, threads, clusters and random numbers. Nothing here knows any physics."""
