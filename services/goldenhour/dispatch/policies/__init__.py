"""Which unit answers which call. The simulator and the live dispatcher both decide with these."""
