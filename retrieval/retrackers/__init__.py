"""Estimators of the specular delay."""
