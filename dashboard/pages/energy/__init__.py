"""The Energy page: fit the meters, check a trial, and keep each result at its own link."""

from dashboard.pages.energy.form import layout, register

__all__ = ["layout", "register"]
