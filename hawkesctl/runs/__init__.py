"""Run folders: writing, resuming and reading them.

`execute` leads a job from start to finish. It takes the folder through `claim`, streams blocks to
`raw_arrays`, and then calls `summary` and `export`. `load` reads a finished folder back. `folder`
has the names of the files, and `manifest` the types of those that hold JSON.
"""
