"""Values to start from: presets, radios, typical values, and those fitted to imported data."""
