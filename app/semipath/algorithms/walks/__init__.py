"""The walks behind values."""
