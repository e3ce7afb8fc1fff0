"""Monte Carlo studies: sweep one parameter over many draws, for several methods."""
