"""Linear tracks as slices through a lattice (Yoon et al. 2016)."""
