"""Random problems whose answers are known, and the judge of what symvar says about them."""
