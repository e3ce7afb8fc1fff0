"""The page of saved work: one list of every kind."""

from dashboard.pages.scenarios.page import layout, register

__all__ = ["layout", "register"]
