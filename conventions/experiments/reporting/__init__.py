"""The files that are made from results: the report and the CSV files."""
