"""Runs one Datalog request from end to end."""
