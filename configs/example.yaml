# A Hawkes process: events arrive at the rate g0(t) + the sum of kernel(t - tau)
# over all earlier events tau. Only kernel, g0 and T are required.

kernel:                 # what one event adds to the rate, t later
  type: exponential     # c exp(-b t). Also: gamma, fractional, mittag-leffler,
  c: 4                  #   power-law, sinusoid, table, sum
  b: 5                  # c / b = 0.8 is the branching ratio: offspring per event
g0: 10                  # the rate with no past events: a number, or a curve like the kernel
T: 2                    # simulate on [0, T]
# history: [-0.3, 0]    # past events, to forecast from

paths: 100000
save: [N_T, Lambda_T]   # also N, Lambda, intensity (all on the grid) and events
# method: auto          # or matched, ivi, resolvent, explicit, population, ogata, dassios-zhao
# steps: auto           # the saved grid's steps; auto keeps the bias below the sampling noise
# quantiles: [0.5, 0.995]
# seed: 42              # by default one is drawn, and recorded in the run folder
# format: npz           # or csv, or [npz, csv]
# draws: {g0: [8, 12]}  # a model for each row, which the paths take in turn; or {file: draws.csv}
# max_events: 100000    # stops a path at this many events, so that the model may explode

# For several types of event see `hawkesctl init order-book`; for marks, claims and aftershocks.
