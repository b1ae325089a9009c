# The fractional model of Abi Jaber, Attal and Sotnikov (figures 7 to 9): long memory.
kernel: {type: fractional, c: 0.1, H: 0.1}   # singular at 0, and of infinite total mass
g0: 5
T: 30
