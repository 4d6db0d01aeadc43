"""The entries of the rows that pointed at a record."""
