"""Where a module's pattern lies, through time and over the arena."""
