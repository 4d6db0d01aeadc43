"""Getting the middleware's entries into the store."""
