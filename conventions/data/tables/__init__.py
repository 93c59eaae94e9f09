"""Reads CSV files and workbooks as rows of cells, whatever the table is for."""
