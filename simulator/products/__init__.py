"""The netCDF products: their variables, and how they are written."""
