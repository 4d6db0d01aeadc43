"""Piccolo's engines, extended to tell the triggers who is writing."""
