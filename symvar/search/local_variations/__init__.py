"""The method of local variations."""
