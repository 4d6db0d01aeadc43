"""The HTML pages, with their templates and static files, and the export download."""
