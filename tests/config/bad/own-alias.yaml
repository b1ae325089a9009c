# line 5: *a refers to no finished anchor
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
history: &a [*a]
