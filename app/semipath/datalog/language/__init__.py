"""From a program's text to checked rules."""
