"""The ellipsoid, specular points and signal paths."""
