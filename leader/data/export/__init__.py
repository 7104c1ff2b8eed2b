"""Prices as files: a table for a spreadsheet, or the file that a till imports."""
