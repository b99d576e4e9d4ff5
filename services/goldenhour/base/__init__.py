"""What every package builds on: errors, time, graphs and compiled kernels."""
