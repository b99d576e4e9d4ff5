"""Which unit should go, and whether two should swap. It changes nothing."""
