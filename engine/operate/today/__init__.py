"""A network under traffic: the conventional one that an operator runs now, and C-RAN beside it."""
