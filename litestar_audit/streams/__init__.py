"""Getting entries out of the log."""
