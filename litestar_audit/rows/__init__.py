"""Reading and writing the live rows of the host's tracked tables."""
