"""Decode a file of any format into a table of text, codes, numbers and dates."""
