"""One experiment a module. Each has a `run` from a `Lab` to a `Section`."""
