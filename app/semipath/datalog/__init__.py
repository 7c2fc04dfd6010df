"""Datalog with a semiring value on each derived tuple."""
