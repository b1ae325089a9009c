# line 6: kernel.T: is not a key of type exponential. Did you mean T, at the top level?
kernel:
  type: exponential
  c: 1
  b: 2
  T: 1
g0: 5
