"""Which RRHs and users a cluster has, on which carrier, with which antennas and neighbours."""
