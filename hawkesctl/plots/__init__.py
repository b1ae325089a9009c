"""Arrays in, Matplotlib figure out."""
