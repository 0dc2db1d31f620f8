"""Readers of the formats that one rig, tracker or spike sorter writes."""
