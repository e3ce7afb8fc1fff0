"""The Plan page: edit a scenario, see its plan and the reasons for it, and compare methods."""

from dashboard.pages.plan.page import layout, register

__all__ = ["layout", "register"]
