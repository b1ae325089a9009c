# Figure 6 of Abi Jaber, Attal and Sotnikov. Run a copy with: hawkesctl reproduce FILE
kernel: {type: gamma, c: 8.1, b: 3, alpha: 2}   # c = 0.9 b^alpha: the branching ratio is 0.9
g0: 5
T: 10
steps: 1000
paths: 10
seed: 1
figure:
  kind: time-change
  title: Time-change test of event times, gamma kernel
  methods: [population, ogata, ivi]
