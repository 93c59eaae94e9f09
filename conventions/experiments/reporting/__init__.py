"""What is made from results for people to read: the summary, the report and the CSV files."""
