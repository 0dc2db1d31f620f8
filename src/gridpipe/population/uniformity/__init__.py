"""Whether a module's phases are uniform: the L-test, its controls and the verdict."""
