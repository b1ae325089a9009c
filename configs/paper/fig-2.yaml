# Figure 2 of Abi Jaber, Attal and Sotnikov. Run a copy with: hawkesctl reproduce FILE
kernel: {type: gamma, c: 8.1, b: 3, alpha: 2}   # c = 0.9 b^alpha: the branching ratio is 0.9
g0: 5
T: 1
paths: 1e6
seed: 1
figure:
  kind: convergence   # the error in the Laplace transforms against the steps
  title: Convergence of iVi, gamma kernel
  methods: [ivi]
  steps: [20, 35, 50, 65, 80, 100, 200, 350, 500, 750, 1000]
