"""The pages that undo: who may use them, the preview, and the one route that writes."""
