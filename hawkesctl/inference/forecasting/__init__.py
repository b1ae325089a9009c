"""Continues a fitted model past the end of its record."""
