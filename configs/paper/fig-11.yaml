# Figure 11 of Abi Jaber, Attal and Sotnikov. Run a copy with: hawkesctl reproduce FILE
kernel: {type: exponential, c: 4, b: 5}   # the branching ratio is c / b = 0.8
g0: 10
T: 2
paths: 1e6            # for the errors
seed: 1
figure:
  kind: timing        # time against error; exact methods are horizontal lines
  title: Time against error, exponential kernel
  methods: [ivi, resolvent, dassios-zhao, ogata]
  steps: [20, 35, 50, 65, 80, 100, 200, 350, 500, 750, 1000, 2000]
  timed_paths: 1e5
