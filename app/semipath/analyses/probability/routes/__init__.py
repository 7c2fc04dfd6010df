"""Fixed routes, for a traveller who must choose before knowing the world."""
