"""Resolvents, moments, transforms, laws and the time change. Nothing random."""
