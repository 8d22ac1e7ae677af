"""Regular, matched and strained expansions in a small parameter."""
