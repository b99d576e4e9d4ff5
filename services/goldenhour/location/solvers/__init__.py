"""The methods that choose outposts. `swap_search` is the default. Start at `run_solver`."""
