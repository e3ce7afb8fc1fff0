"""A comparison session's own page."""

from dashboard.pages.session.page import layout, register

__all__ = ["layout", "register"]
