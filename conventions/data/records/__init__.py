"""Records of what happened and when, from a CSV file, a workbook or a DataFrame."""
