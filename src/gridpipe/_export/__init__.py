"""Results in the forms that other tools read: a deposit with NWB files, and pynapple."""
