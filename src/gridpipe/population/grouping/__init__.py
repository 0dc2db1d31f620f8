"""Which modules an animal has, and which units are their members."""
