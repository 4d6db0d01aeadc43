"""`Track`, syncing, and the triggers that record each write to a tracked table."""
