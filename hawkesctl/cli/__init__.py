"""The command line, which parses its arguments, calls the library and prints.

`main` declares the commands and their options. Each command's work is the function `run` in the
module of the same name. That module is imported only when the command runs, so that `--help` does
not wait for NumPy and Numba.
"""
