"""From a table or the dispatch database to responses that can be trusted."""
