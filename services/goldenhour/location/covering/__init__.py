"""The classic covering models, which take every ambulance to be free: MCLP and the p-centre."""
