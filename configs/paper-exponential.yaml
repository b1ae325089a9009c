# The exponential model of Abi Jaber, Attal and Sotnikov (figures 10 and 11): a Markov process.
kernel: {type: exponential, c: 4, b: 5}   # the branching ratio is c / b = 0.8
g0: 10
T: 2
