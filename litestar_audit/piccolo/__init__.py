"""All that knows Piccolo."""
