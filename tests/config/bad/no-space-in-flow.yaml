# Put a space after the colon: c: 1
kernel: {type: exponential, c:1, b: 2}
g0: 5
T: 1
