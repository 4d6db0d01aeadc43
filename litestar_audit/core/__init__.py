"""Entries, filters, values and masking. Knows no web framework and no ORM."""
