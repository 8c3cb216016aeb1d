"""The sea: its height, wind, slopes, permittivity and coasts."""
