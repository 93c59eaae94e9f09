"""The store: its format, its writer, and what may be resumed."""
