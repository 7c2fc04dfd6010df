"""Semirings: their operations, their laws, and the forms that kernels compute in."""
