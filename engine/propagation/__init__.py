"""The channel model: path loss, fading, terrain and calibration."""
