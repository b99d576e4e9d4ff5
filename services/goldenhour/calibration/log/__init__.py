"""Reading a dispatch log from a table or the dispatch database, and cleaning it."""
