# Figure 3 of Abi Jaber, Attal and Sotnikov. Run a copy with: hawkesctl reproduce FILE
kernel: {type: gamma, c: 8.1, b: 3, alpha: 2}   # c = 0.9 b^alpha: the branching ratio is 0.9
g0: 5
T: 1
paths: 1e6            # for the errors
seed: 1
figure:
  kind: timing        # time against error; exact methods are horizontal lines
  title: Time against error, gamma kernel
  methods: [ivi, population, ogata]
  steps: [20, 35, 50, 65, 80, 100, 200, 350, 500, 750, 1000]
  timed_paths: 1e5
