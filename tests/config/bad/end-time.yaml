# Did you mean T?
kernel: {type: exponential, c: 1, b: 2}
g0: 5
end_time: 1
