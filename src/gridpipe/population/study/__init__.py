"""Evidence from many animals: pooled phases, common lattices and groups."""
