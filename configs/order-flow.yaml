# A trading day of orders, in seconds: a fast reaction, a slow one, and a U-shaped baseline.
# A path has about 250,000 events, but the cost of a grid method does not depend on that.
kernel:
  type: sum
  terms:
    - {type: exponential, branching_ratio: 0.5, b: 50}
    - {type: exponential, branching_ratio: 0.3, b: 0.1}
g0: {type: table, t: [0, 3600, 19800, 23400], value: [5, 1.5, 1.5, 6]}
T: 23400
paths: 1e6
