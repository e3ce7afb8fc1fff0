"""Users' files in, and our own formats in and out."""
