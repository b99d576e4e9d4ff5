"""How each kind of result is printed."""
