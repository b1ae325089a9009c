"""Plans a run, draws its blocks of paths, and states its error.

In the order in which a run meets them:

- `settings` validates how the model is to be simulated.
- `choice` resolves every `auto`. Its docstring tells how, and which modules help.
- `plan` prepares the method, and cuts the paths into seeded blocks.
- `workers` draws the blocks on threads, and `cluster` on Dask.
- `paths` joins them in memory. The package `runs` streams them to disk instead.
- `accuracy` computes the run's bias, and `run_warnings` says where that matters.
"""
