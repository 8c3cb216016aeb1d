"""Which reflections a mission records, found before any waveform is computed."""
