# line 5: T: is given twice, on lines 4 and 5
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
T: 2
