"""The exact methods, which draw every event, and what they share.

A method only draws events, and hands them over in `chunks`. `sampler` derives from those every
array that is saved. Start with these two modules.

Drawing the events:
    population: The cluster method, for any model. It draws from `offspring_tables`, by
        `offspring_draws`, and takes its marks from `mark_pools`.
    batched: The same method where paths have different models, or stop at `max_events`.
    dassios_zhao, ogata: For sums of exponentials, both run in `markov_loop`. For other kernels,
        `ogata` uses `thinning`. Both draw a long path as several `cohorts`.
    envelope: Draws points under any curve, for all three methods.

Deriving the saved arrays:
    counts: N, S and S_T.
    intensity: The intensity and the compensator, from `baselines` and from the sums over events in
        `kernel_sums` and `moment_sums`.
    ordering: The arrays of events, by `grouping` and then `sorting`.

Two habits recur in the compiled loops, both for speed. An index is cast to an unsigned integer, so
that Numba leaves out its test for a negative one. And a condition that is close to random is cast
to an integer and added, because the processor would often mispredict an `if`.
"""
