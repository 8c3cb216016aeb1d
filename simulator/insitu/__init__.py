"""A simulated GNSS glider or buoy, and the nadir altimeters that pass over it."""
