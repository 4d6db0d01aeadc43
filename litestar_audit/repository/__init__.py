"""The repositories, and the reader behind the pages."""
