"""What is wrong with a refuted claim, and a small change that mends it."""
