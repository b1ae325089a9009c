"""Finds the maximum of a likelihood, of which it sees only the protocol."""
