"""The one way in which commands put files into a folder: all or none, and never over a user's.

A command that writes a few files uses `writer.Output`. `runs/claim.py` stages a run for itself, so
that it can be resumed. Both end in `swap.swap_in`, under a lock from `locks`. `listing` and
`unlisted` tell which of a folder's files are hawkesctl's to replace.
"""
