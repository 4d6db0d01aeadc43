"""The pages, the JSON API and the export route, behind one controller."""
