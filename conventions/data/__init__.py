"""Values on their way in and out: read from text and tables, and written as JSON or for people."""
