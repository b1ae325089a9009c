# line 3: is indented with a tab
kernel:
	type: exponential
g0: 5
T: 1
