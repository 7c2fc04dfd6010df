"""The machine that runs rules. A program is data to it, so it is compiled once for all programs."""
