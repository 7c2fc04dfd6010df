"""How much an exact sum may cost, counted in states."""

from dataclasses import dataclass


class OverBudget(Exception):
    """The exact sum costs more than it may. The message says what grew too large."""


@dataclass
class Budget:
    """A `thrifty` sum gives up as soon as it looks dear, since sampling stands ready."""

    states: int
    thrifty: bool

    def spend(self, states: int, on_what: str) -> None:
        if states > self.states:
            raise OverBudget(on_what)
        self.states -= states
