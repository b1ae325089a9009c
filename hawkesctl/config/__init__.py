"""Reads YAML configs, with their overrides and sweeps, and explains what is wrong with them.

`load` is the entry point. A config passes through these modules in turn:

1. `bundled` finds the file.
2. `yaml_reader` parses it, and remembers the line of each key.
3. `sweeps` turns the sweeps and the overrides into one list of `edits`.
4. `run_builder` applies each combination of the edits, and validates a model and its settings.

If validation fails, `explain` puts the cause into plain words, and `locations` adds the line or
the override at fault. `yaml_writer` goes the other way, from values to text.
"""
