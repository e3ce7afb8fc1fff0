"""What every layer shares: errors, validation, phrases, random numbers and workers."""
