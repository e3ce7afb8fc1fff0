"""Should a town be a C-RAN? Hubs, clusters, pooled baseband, cooperation, and the money."""
