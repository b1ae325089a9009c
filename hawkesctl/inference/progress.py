"""How `check` and `fit` report their progress."""

from collections.abc import Callable

# Called with what is being done, the number of steps done, and the number of steps in all.
Progress = Callable[[str, int, int], None]

# The readers count to the same total, so that one progress bar serves a whole command.
PROGRESS_STEPS = 1_000
