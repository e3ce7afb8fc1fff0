"""Branch-and-bound on the uplink fixed point."""
