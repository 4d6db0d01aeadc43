"""Totals and indexes that are worked out from the sealed entries, to make reads quick."""
