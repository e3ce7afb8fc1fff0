"""The Scenarios page: saved scenarios, and the sessions that compare them."""

from dashboard.pages.scenarios.page import layout, register

__all__ = ["layout", "register"]
