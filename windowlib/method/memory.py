"""What a learner carries from one stretch of days to the next."""

from dataclasses import dataclass, field

from windowlib.method.arrays import Array, uniform


@dataclass
class Memory:
    """A learner that is given one goes on where it stopped, and updates it in place."""

    days: int = 0
    kept: dict[str, Array] = field(default_factory=dict)

    def keep(self, name: str, start: Array) -> Array:
        """The array of that name, which is `start` the first time."""
        return self.kept.setdefault(name, start)

    def advance(self, losses: Array) -> tuple[Array, int]:
        """→ the q to fill, whose first row is the last of the stretch before; and the days past."""
        q, past = uniform(losses), self.days
        q[0] = self.keep("q", q[0])
        self.kept["q"], self.days = q[-1], past + len(losses)  # a view, so it is filled with q
        return q, past
