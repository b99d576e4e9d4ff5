"""Users' GPS files, cleaned and split into trips."""
