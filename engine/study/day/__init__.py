"""Choose the RRHs that sleep in each hour of a day."""
