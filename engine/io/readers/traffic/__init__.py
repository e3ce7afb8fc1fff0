"""Traffic exports. `reader.py` has the steps in order."""
