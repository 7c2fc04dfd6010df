"""Estimates from worlds drawn at random."""
