"""Several scenarios against a baseline: the comparison, its conclusion and its files."""
