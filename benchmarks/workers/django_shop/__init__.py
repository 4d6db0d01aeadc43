"""One table for each Django peer."""
