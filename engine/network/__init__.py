"""What is installed: sites, radios, cells and their antennas."""
