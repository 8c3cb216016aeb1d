"""The simulation, from samples to L1 and truth. `observe.py` reads from top to bottom."""
