"""Curves and the model: frozen, validated values."""
