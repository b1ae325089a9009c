"""Methods that draw a count for each cell of a grid, and what they share.

Given the past, cell i has the input

    α_i = g_i + Σ_{j<i} k_{i−j} N_j,

where g_i comes from the baseline, and the weight k_j is the effect of an event on the j-th cell
after its own. So k_0 is its effect within its own cell. A scheme chooses g and k, and the law of
the count N_i given α_i. docs/mathematics.md has each scheme's formulas.

Each of `explicit`, `ivi`, `resolvent` and `matched` is one scheme, and has the same parts:

- `scheme` builds g and k, and `prepare` returns a `GridSampler`.
- `_draw_cell` draws one cell in lanes. `_march` compiles it into the loop over cells, from `loop`.
- `_exponent` is that cell's transform. `_recur` compiles it into the recursion of `theory.scheme`,
  which gives the scheme's exact law. See `explicit`, the simplest, for its arguments.

The modules use these words:

- A *group* is the WIDTH paths that are simulated together, one in each lane.
- A *row* is WIDTH consecutive numbers of an array, which load as lanes.
- The *live cells* are those from the first in which an event can happen, in the burn-in or after.
- A cell's *feedback* is what the weights multiply. It is N, except in `resolvent`.
- A cell's *excitation* is the sum over the past in its α.
- A *leaf* is the stretch of cells that one call of the compiled loop covers. Most grids are one
  leaf. Otherwise the effect of each leaf on later ones is computed by FFT.
"""
