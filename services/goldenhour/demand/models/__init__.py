"""The demand models, from a census and from a call log, and what they share."""
