# line 6: steps: is swept twice: here, and as steps (swept-twice.yaml, line 5)
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
steps: [1, 2]
sweep: {steps: [3, 4]}
