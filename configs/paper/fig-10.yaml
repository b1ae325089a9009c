# Figure 10 of Abi Jaber, Attal and Sotnikov. Run a copy with: hawkesctl reproduce FILE
kernel: {type: exponential, c: 4, b: 5}   # the branching ratio is c / b = 0.8
g0: 10
T: 2
paths: 1e6
seed: 1
figure:
  kind: convergence   # the error in the Laplace transforms against the steps
  title: Convergence of iVi and Resolvent iVi, exponential kernel
  methods: [ivi, resolvent]
  steps: [20, 35, 50, 65, 80, 100, 200, 350, 500, 750, 1000, 2000]
