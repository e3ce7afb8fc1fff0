"""Coverage maps: their layers, colours and files."""
