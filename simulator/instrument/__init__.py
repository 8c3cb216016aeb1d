"""Signals, the receiver's filter and its antenna."""
