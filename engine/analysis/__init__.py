"""What follows from problems and plans: diagnosis, explanation, remedies and comparison."""
