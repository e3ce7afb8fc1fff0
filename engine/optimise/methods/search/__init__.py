"""Priced local search, then annealing."""
