# line 5: the tag !!python/tuple is not supported
kernel: {type: exponential, c: 1, b: 2}
g0: 5
T: 1
save: !!python/tuple [N]
