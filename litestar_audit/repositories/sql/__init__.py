"""SQL access to the log, with one module for each database."""
