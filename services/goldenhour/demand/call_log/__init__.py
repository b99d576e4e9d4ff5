"""Reading a list of past calls, and placing each in time and in a zone."""
