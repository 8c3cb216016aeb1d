"""One file for each model of the sea's slopes, whose name is the model's in a scenario.

Each defines `mss(wind_mps, incidence_rad, wavelength_m, inverse_wave_age)`, which gives the upwind and the crosswind
variance along a new last axis.
"""
