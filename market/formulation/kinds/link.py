"""Links. The operator sets the flow afresh in each scenario."""

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.frame import Frame, Symbols
from market.formulation.resource import RESOURCES, Numbers, Resource, Values, Variable
from market.offers.link import LinkOffer


@RESOURCES.register("link")
class LinkResource(Resource[LinkOffer]):
    """A stage that has no network has no use for a link, so its flow is zero there."""

    def variables(self) -> dict[str, Variable]:
        link, network, two_stage = self.offer, self.rules.network, self.context.two_stage
        ahead = network == "both"
        used, shape = network != "none" if two_stage else ahead, (self.count, self.periods)
        made = {
            "forward": Variable(shape, used * link.limit_mw, ahead=False),
            "backward": Variable(shape, used * link.reverse_limit_mw, ahead=False),
        }
        if two_stage:
            limits_mw = ahead * link.limit_mw, ahead * -link.reverse_limit_mw
            made["schedule"] = Variable((self.periods,), *limits_mw)
        return made

    def parameters(self) -> Numbers:
        return {"price": self.offer.price}

    def build(self, b: Symbols, f: Frame) -> None:
        f.inject(b, lambda t: b.schedule[t], lambda s, t: b.forward[s, t] - b.backward[s, t])
        for s in f.S:
            for flow in (b.forward, b.backward):
                f.running_cost("links", (b.price * flow[s, t] for t in f.T), s)

    def award(self, values: Values, scheduled_mw: Array) -> Award:
        return Award(scheduled_mw, flow_mw=scheduled_mw)
