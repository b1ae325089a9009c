# The gamma model of Abi Jaber, Attal and Sotnikov (figures 1 to 5): excitation peaks after a delay.
kernel: {type: gamma, c: 8.1, b: 3, alpha: 2}   # c = 0.9 b^alpha: the branching ratio is 0.9
g0: 5
T: 1
