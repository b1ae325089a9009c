# line 6: a second document
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
---
T: 2
