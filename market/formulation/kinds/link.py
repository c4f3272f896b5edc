"""Links. The operator sets the flow afresh in each scenario."""

from typing import Any

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.resource import RESOURCES, Frame, Resource, Values, Variable
from market.offers.link import LinkOffer


@RESOURCES.register("link")
class Link(Resource[LinkOffer]):
    """A stage that has no network has no use for a link, so its flow is zero there."""

    def variables(self) -> dict[str, Variable]:
        link, network, two_stage = self.offer, self.rules.network, self.context.two_stage
        ahead = network == "both"
        used, shape = network != "none" if two_stage else ahead, (self.count, self.hours)
        made = {
            "forward": Variable(shape, used * link.limit_mw, ahead=False),
            "backward": Variable(shape, used * link.reverse_limit_mw, ahead=False),
        }
        if two_stage:
            limits_mw = ahead * link.limit_mw, ahead * -link.reverse_limit_mw
            made["schedule"] = Variable((self.hours,), *limits_mw)
        return made

    def numbers(self) -> dict[str, Array | float]:
        return {"price": self.offer.price}

    def build(self, b: Any, f: Frame) -> None:
        f.inject(b, lambda t: b.schedule[t], lambda s, t: b.forward[s, t] - b.backward[s, t])
        for s in f.S:
            for flow in (b.forward, b.backward):
                f.cost("links", (b.price * flow[s, t] for t in f.T), s)

    def awards(self, values: Values, scheduled_mw: Array) -> dict[str, Award]:
        return {self.name: Award(scheduled_mw, plan={"flow_mw": scheduled_mw})}
