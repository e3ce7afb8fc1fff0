"""The best beamformers on given links: a duality solver and two conic forms."""
