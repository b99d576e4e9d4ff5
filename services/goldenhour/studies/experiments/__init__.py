"""One experiment a module. Each has a `run` that takes a `StudyContext` and gives a `Section`."""
