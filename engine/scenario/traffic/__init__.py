"""A scenario's cluster, or its whole list, as a live network under its traffic."""
