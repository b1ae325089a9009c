# Figure 8 of Abi Jaber, Attal and Sotnikov. Run a copy with: hawkesctl reproduce FILE
kernel: {type: fractional, c: 0.1, H: 0.1}   # singular at 0, and of infinite total mass
g0: 5
T: 30
paths: 1e6
seed: 1
figure:
  kind: convergence   # the error in the Laplace transforms against the steps
  title: Convergence of iVi and Resolvent iVi, fractional kernel
  methods: [ivi, resolvent]
  steps: [20, 35, 50, 65, 80, 100, 200, 350, 500, 750, 1000]
