# Figure 1 of Abi Jaber, Attal and Sotnikov. Run a copy with: hawkesctl reproduce FILE
kernel: {type: gamma, c: 8.1, b: 3, alpha: 2}   # c = 0.9 b^alpha: the branching ratio is 0.9
g0: 5
T: 1
steps: 1000
paths: 3
seed: 1
figure:
  kind: paths
  title: Sample paths, gamma kernel
  methods: [ivi]
