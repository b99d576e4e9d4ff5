"""Fitting the random forest, and comparing it with baselines on held-out trips. Start at `fit`."""
