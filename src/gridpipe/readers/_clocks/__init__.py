"""The steps that put spikes and positions on one clock, and check that they cover the same time."""
