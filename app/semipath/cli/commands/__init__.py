"""One module a command. Each imports what it needs as it runs, so that `--help` loads none of it."""
