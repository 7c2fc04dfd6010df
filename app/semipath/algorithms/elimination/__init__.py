"""Node elimination in nested-dissection order, which is also the index: a sparse LU factorisation in a semiring."""
