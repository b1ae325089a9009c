# line 6: kernel.terms.1.decay: is not a key of type exponential. Did you mean b?
kernel:
  type: sum
  terms:
    - 1
    - {type: exponential, c: 1, decay: 2}
g0: 5
T: 1
