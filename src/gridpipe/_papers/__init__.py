"""The papers' experiments, repeated with this package's code."""
