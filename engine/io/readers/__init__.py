"""Readers of operators' files. Each says what it read, merged, skipped and assumed."""
