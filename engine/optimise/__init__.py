"""The paper: the problem, its methods, bounds and audit. It knows no geography."""
