# How three schemes converge. Each combination is a run, and --plot draws them together.
kernel: {type: exponential, c: 4, b: 5}
g0: 10
T: 2
paths: 1e5
method: [ivi, resolvent, matched]
steps: [10, 30, 100, 300]
# sweep: {kernel.c: [2, 3, 4]}   # any other key is swept like this
