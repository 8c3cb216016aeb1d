"""Labelled training data."""
