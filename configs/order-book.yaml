# Five minutes of a two-sided order book, in seconds: buys and sells excite each other.
types: [buy, sell]
g0: [0.6, 0.5]          # one baseline for each type: orders a second, with no past
kernel:
  type: exponential
  branching_ratio:      # row i, column j: the mean orders of type i that one of type j triggers
    - [0.45, 0.15]      #   buys,  from a buy and from a sell
    - [0.2, 0.4]        #   sells, from a buy and from a sell
  b: 2                  # one decay for all four. It may be a matrix too.
start: stationary       # the market is already open at time 0
T: 300

steps: 30               # counts every ten seconds, summarised in by-step.csv
save: [N]               # add events for each order's time and type
paths: 20000
# sweep: {kernel.branching_ratio.0.1: [0, 0.15, 0.3]}   # how much buys react to sells
