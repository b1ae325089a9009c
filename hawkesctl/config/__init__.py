"""YAML configs: reading, overrides, sweeps and errors that give their place."""
