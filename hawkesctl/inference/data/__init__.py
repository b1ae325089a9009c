"""What was observed and when, and the intensity and compensator of a model along it."""
