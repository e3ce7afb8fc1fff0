"""What follows from problems and plans: diagnosis, explanation and comparison."""
