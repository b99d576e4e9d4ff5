"""Finding the roads that a GPS trace drove, with a hidden Markov model."""
