"""What a service for a team needs around the pages."""
