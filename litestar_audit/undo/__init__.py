"""Puts back what the log says was changed: one write, a whole request, or a record as it was."""
