"""A city on disk, with the versions of its fitted models."""
