"""Resolves `auto`, cuts paths into seeded blocks, and runs them."""
