"""Maps: one description, in `layers`, and a drawer of it for each kind of file."""
