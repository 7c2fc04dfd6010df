"""The algorithms that search a product, and the walks behind their values."""
