"""Long jobs, such as plans and simulations, run in worker processes."""
