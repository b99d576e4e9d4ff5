"""The robust cost of a plan, and the solvers that place outposts."""
