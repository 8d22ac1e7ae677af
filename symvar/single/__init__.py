"""The single-field principle of Atanackovic, Djukic and Strauss, and its error bounds."""
