# line 2: 0,5 has a comma inside a number
kernel: {type: exponential, c: 0,5, b: 2}
g0: 5
T: 1
