"""Calibrate the radio model on a drive test, and say how far off it is."""
