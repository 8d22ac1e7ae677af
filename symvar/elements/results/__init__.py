"""What `heat` returns: graded numbers, fields, the report and the files."""
