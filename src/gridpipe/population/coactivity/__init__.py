"""A module's phases and its torus, from which cells fire together."""
