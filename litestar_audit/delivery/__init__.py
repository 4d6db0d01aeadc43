"""Gets the entries of requests to the store, through outages."""
