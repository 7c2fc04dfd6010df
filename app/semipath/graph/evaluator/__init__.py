"""Expressions on the steps of a graph: a program is data to one compiled machine."""
