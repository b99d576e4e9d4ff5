"""What happened in a run, as figures with intervals. Start at `result`."""
