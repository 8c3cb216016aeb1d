"""The scenario schema and loader, and what all input shares: errors, units and text decoding."""
