"""From a statement to the goals that must all hold for it to be true."""
