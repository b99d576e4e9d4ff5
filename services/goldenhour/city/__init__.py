"""Roads, zones and hospitals: users' files and the stored city."""
