"""A project folder: its settings, its sessions, and which jobs are out of date. Imports nothing heavy."""
