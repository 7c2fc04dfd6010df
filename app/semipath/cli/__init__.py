"""The `semipath` command."""
