"""The engine's commands. Results go to stdout, and notes and progress to stderr."""
