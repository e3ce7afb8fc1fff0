"""A scenario's drive test, matched to its sectors and calibrated on."""
