# Figure 4 of Abi Jaber, Attal and Sotnikov. Run a copy with: hawkesctl reproduce FILE
kernel: {type: gamma, c: 8.1, b: 3, alpha: 2}   # c = 0.9 b^alpha: the branching ratio is 0.9
g0: 5
T: 1
steps: 100
paths: 1e4
seed: 1
figure:
  kind: marginal      # each method against the first
  title: Law of the count at T, gamma kernel
  quantity: N
  methods: [population, ogata, ivi]
