"""What the log shows of a record: its past state, its related entries and its name."""
