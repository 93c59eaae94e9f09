"""What is to be run: a study as plain data, and lists of scenarios."""
