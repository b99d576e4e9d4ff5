"""Learning a service from its dispatch log, and testing the simulator against days of that log.

`log` reads and cleans one, `learning` fits the models, and `validation` replays held-out days.
Start at `learning/calibrate.py` and `validation/validate.py`.
"""
