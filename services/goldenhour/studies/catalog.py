"""The studies' names, in the order of the report. Importing this loads nothing else."""

STUDIES = (
    "redesign",
    "time-of-day",
    "small-ambulances",
    "robustness",
    "fleet-size",
    "budget",
    "model-vs-simulation",
)
