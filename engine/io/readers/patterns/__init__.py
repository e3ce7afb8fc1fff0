"""Antenna patterns: a file for each format, and `reader.py`, which tells them apart."""
