"""`population` for the settings `draws` and `max_events`, which prepares each block by itself.

A block's models are a `Batch` (see `hawkesctl.draws`). They are written into one set of offspring
tables, as if they were one model with the types of them all. Start with `sampler`.

    tables: Builds those tables, from formulas wherever the curves have one.
    past_children: Draws the children of a history beforehand, where it is not tabulated.
    in_time_order: The loop that stops a path at `max_events`. Without it, `population`'s own runs.
    markov: `dassios-zhao` in their place, for one exponential kernel and a constant baseline.
    intensity: The intensity and the compensator, from the sums over events in `kernel_sums`.
"""
