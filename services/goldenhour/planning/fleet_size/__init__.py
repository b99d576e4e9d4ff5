"""How many outposts, ambulances and crews a response target takes, and the cheapest mix of them."""
