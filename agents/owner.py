"""The Mesa agents that own assets."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import mesa

from agents.choices import choose_strategies
from agents.desk import DESKS, Desk
from agents.history import DayPrices, History
from agents.knowledge import Observation, Statement
from market.errors import InputError, RunError
from market.offers import Offer
from market.record import Trading
from market.rules import Rules
from market.settlement import Entry
from scenarios.assets import Asset
from scenarios.market_settings import AgentChoice
from scenarios.streams import stream
from scenarios.world import Published


class Owner(mesa.Agent):  # type: ignore[misc]
    """A firm, with a desk for each role among its assets. `profit` is that of the latest day."""

    def __init__(self, model: Any, name: str, desks: Mapping[str, Desk], seed: int) -> None:
        super().__init__(model)
        self.name, self.desks, self._seed = name, desks, seed
        self.offers: list[Offer] = []
        self.profit = self.total_profit = 0.0

    def observe(
        self, role: str, published: Published, history: History, rules: Rules
    ) -> Observation[Any]:
        desk, day = self.desks[role], published.scenarios.day
        truthful = tuple(published.truths[name] for name in desk.assets)
        rng = partial(stream, self._seed, f"{role} strategy", self.name, day)
        return Observation(
            day, self.name, truthful, desk.assets, published.scenarios, history, rules, rng
        )

    def make_offers(self, published: Published, history: History, rules: Rules) -> None:
        self.offers = []
        with self.answerable():
            for role, desk in self.desks.items():
                if not desk.offered_early:
                    desk.offer(self.observe(role, published, history, rules))
                self.offers += desk.offers
                desk.offered_early = False

    def offer_early(
        self, role: str, published: Published, history: History, rules: Rules
    ) -> Sequence[Offer]:
        """One desk's offers, ahead of `make_offers`, which then asks its strategy nothing more."""
        desk = self.desks[role]
        with self.answerable():
            offers = desk.offer(self.observe(role, published, history, rules))
        desk.offered_early = True
        return offers

    def learn(
        self, day: int, trading: Trading, entries: Sequence[Entry], prices: DayPrices
    ) -> None:
        awards, deliveries = trading.clearing.awards, trading.operation.deliveries
        self.profit = 0.0
        role_of = {name: role for role, desk in self.desks.items() for name in desk.assets}
        for role, desk in self.desks.items():
            # A contract's entries name the aggregator, so another's asset means its wind desk.
            statement = Statement(
                day,
                self.name,
                desk.offers,
                {name: awards[name] for name in desk.assets},
                {name: deliveries[name] for name in desk.assets},
                [entry for entry in entries if role_of.get(entry.asset, "wind") == role],
                prices,
            )
            self.profit += statement.profit
            with self.answerable():
                desk.learn(statement)
        self.total_profit += self.profit

    def record(self) -> dict[str, float]:
        """What its strategies chose and believe."""
        with self.answerable():
            records = (desk.strategy.record() for desk in self.desks.values())
            return {str(key): float(value) for each in records for key, value in each.items()}

    def state(self) -> dict[str, Any]:
        with self.answerable():
            learned = {role: desk.strategy.state() for role, desk in self.desks.items()}
        try:  # a copy, because a strategy may go on changing what it returned
            learned = (
                json.loads(json.dumps(learned))
                if any(s is not None for s in learned.values())
                else learned
            )
        except (TypeError, ValueError) as error:
            raise RunError(
                f"agent {self.name}: its strategy's state is not JSON: {error}"
            ) from None
        return {"total_profit": self.total_profit, "strategies": learned}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.total_profit = state["total_profit"]
        with self.answerable():
            for role, desk in self.desks.items():
                desk.strategy.restore(state["strategies"][role])

    @contextmanager
    def answerable(self) -> Iterator[None]:
        """Strategies may be users' code, so whatever goes wrong is told with the agent's name."""
        try:
            yield
        except (RunError, InputError) as error:
            raise RunError(f"agent {self.name}: {error}") from error
        except (Exception, SystemExit) as error:
            raise RunError(
                f"agent {self.name}: its strategy raised {where_raised(error)}"
            ) from error


def where_raised(error: BaseException) -> str:
    """The error, and the line that raised it."""
    frame = error.__traceback__
    while frame is not None and frame.tb_next is not None:
        frame = frame.tb_next
    place = f" ({frame.tb_frame.f_code.co_filename}, line {frame.tb_lineno})" if frame else ""
    return f"{type(error).__name__}: {error}{place}"


class ThermalFirm(Owner):
    pass


class WindProducer(Owner):
    pass


class Aggregator(Owner):
    pass


class IndustrialLoad(Owner):
    pass


class Consumer(Owner):
    pass


_AGENT_TYPES: dict[str, type[Owner]] = {
    "thermal": ThermalFirm,
    "wind": WindProducer,
    "aggregator": Aggregator,
    "industry": IndustrialLoad,
    "consumer": Consumer,
}


def make_owner(
    model: Any, name: str, assets: Sequence[Asset], choice: AgentChoice | None, seed: int
) -> Owner:
    """An owner of several roles, or of a plug-in's role, is a plain `Owner`."""
    desks = {}
    for role, chosen in choose_strategies(name, assets, choice).items():
        desk = DESKS[role] if role in DESKS else Desk  # noqa: SIM401
        desks[role] = desk(name, [asset for asset in assets if asset.role == role], chosen, seed)
    kind = _AGENT_TYPES.get(next(iter(desks)), Owner) if len(desks) == 1 else Owner
    return kind(model, name, desks, seed)
