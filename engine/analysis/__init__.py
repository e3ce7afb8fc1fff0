"""What follows from problems and plans: diagnosis, explanation, comparison and assessment."""
