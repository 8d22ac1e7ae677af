"""Text, LaTeX and TOML to sympy and back. This is the only code that reads what users type."""
