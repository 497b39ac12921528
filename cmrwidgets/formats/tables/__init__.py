"""Bytes to a table of text: encodings, separators, headers, workbooks, R files and dates."""
