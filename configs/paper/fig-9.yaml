# Figure 9 of Abi Jaber, Attal and Sotnikov. Run a copy with: hawkesctl reproduce FILE
kernel: {type: fractional, c: 0.1, H: 0.1}   # singular at 0, and of infinite total mass
g0: 5
T: 30
paths: 1e6            # for the errors
seed: 1
figure:
  kind: timing        # time against error; exact methods are horizontal lines
  title: Time against error, fractional kernel
  methods: [ivi, resolvent, population, ogata]
  steps: [20, 35, 50, 65, 80, 100, 200, 350, 500, 750, 1000]
  timed_paths: 1e5
