"""Background runs, and the cache of their results."""
