"""Run folders: streaming, resuming, summaries and sweeps."""
