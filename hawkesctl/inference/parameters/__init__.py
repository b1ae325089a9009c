"""The map between a vector of numbers and a model. Nothing here reads data."""
