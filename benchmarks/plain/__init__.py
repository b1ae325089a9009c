"""Plain versions of the algorithms: an oracle for the tests, and a baseline for the benchmarks.

They share no sampling code with the package.
"""
