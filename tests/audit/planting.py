"""Small markets that clear soundly, and ways to plant one wrong figure in a finished day."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from market.audit import Audit
from market.settlement import Entry, settle
from simulation import MarketModel, load_case


def unit(name, mw, price, **facts):
    return {"name": name, "blocks": [{"mw": mw, "price": price}], **facts}


def load(name, mw, **facts):
    return {"name": name, "mw": mw, **facts}


class Planted:
    """A case's first day, which passes the audit. Times are given in hours at any period length."""

    def __init__(self, case, minutes, **rules):
        market = {"clearing": "deterministic", "gap": 0, "period_minutes": minutes}
        market |= case.get("market", {}) | rules
        model = MarketModel(load_case(deepcopy(case) | {"market": market}))
        model.step()
        assert model.result.findings == []
        self.day, self.settlement = model.result.market_day, model.result.settlement
        self.per_hour = 60 // minutes

    def _put(self, values, hour, value):
        """In the hour's last period alone."""
        values = np.array(values)
        values[..., round((hour + 1) * self.per_hour) - 1] = value
        return values

    def _change(self, stage, **fields):
        """Money is settled again, so that only a check of prices or outputs can object."""
        self.day = replace(self.day, **{stage: replace(getattr(self.day, stage), **fields)})
        self.settlement = settle(self.day)
        return self

    def price(self, stage, hour, value, bus=None):
        prices = np.array(getattr(self.day, stage).prices)
        rows = slice(None) if bus is None else self.day.network.index[bus]
        prices[rows] = self._put(prices[rows], hour, value)
        return self._change(stage, prices=prices)

    def output(self, stage, hour, **by_asset):
        """For each asset its MW, or its fields by name."""
        part = "awards" if stage == "clearing" else "deliveries"
        records = dict(getattr(getattr(self.day, stage), part))
        for name, new in by_asset.items():
            fields = (new if isinstance(new, dict) else {"mw": new}).items()
            put = {key: self._put(getattr(records[name], key), hour, v) for key, v in fields}
            records[name] = replace(records[name], **put)
        return self._change(stage, **{part: records})

    def offer(self, name, **facts):
        offers = [o.changed(**facts) if o.name == name else o for o in self.day.offers]
        self.day = replace(self.day, offers=offers)
        return self

    def outcome(self, name, hour, mw):
        outcome = replace(old := self.day.outcomes[name], mw=self._put(old.mw, hour, mw))
        self.day = replace(self.day, outcomes={**self.day.outcomes, name: outcome})

    def add(self, payer, payee, item, asset, amount=1.0):
        self.settlement.ledger.entries.append(Entry(payer, payee, item, asset, amount))
        return self

    def copy(self):
        other = object.__new__(Planted)
        ledger = deepcopy(self.settlement.ledger)
        vars(other).update(vars(self), settlement=replace(self.settlement, ledger=ledger))
        return other

    def findings(self):
        return Audit(self.day.network).check(self.day, self.settlement)

    def is_caught(self, check, subject, words=""):
        found = self.findings()
        return any((f.check, f.subject) == (check, subject) and words in f.detail for f in found)
