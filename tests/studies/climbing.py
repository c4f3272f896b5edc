"""A learner whose path is known."""

from agents.strategy import Strategy, strategy
from market.core.parameters import Parameters


@strategy("climbing")
class Climbing(Strategy):
    """Its markup rises from `start` by 2 over so many days of learning, as a learner's might."""

    role, learns, learned = "thermal", True, 0

    class Settings(Parameters):
        days: int
        start: float = 0.0

    def offer(self, observation):
        share = self.settings.start + 2 * min(1, self.learned / self.settings.days)
        return [u.changed(block_price=(1 + share) * u.block_price) for u in observation.truthful]

    def learn(self, statement):
        self.learned += 1

    def state(self):
        return self.learned

    def restore(self, state):
        self.learned = state

    def starting_from(self, boldness):
        return self.with_settings(start=3 * boldness)

    def price_taking(self):
        return Strategy(Parameters())


def climbing(days):
    return {"strategy": "climbing", "days": days}
