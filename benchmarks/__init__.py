"""Measurements behind the manual's figures. Run them on an otherwise idle machine."""
