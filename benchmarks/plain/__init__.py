"""Plain versions of the algorithms, sharing no code with the package: oracle and baseline."""
