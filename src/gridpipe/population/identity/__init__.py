"""Which units are one cell: the parts of a split cell, copies, and repeats in later sessions."""
