"""Bundles and backups: saved work as one zip file of JSON and arrays, never pickles."""
