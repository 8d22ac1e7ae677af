"""The document model that every report is written in, and output files."""
