# line 5: -3,5 has a comma inside a number
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
history: [-3,5, -1,5]
