import numpy as np
import pytest
from pydantic import ValidationError

from market.core.time_axis import TimeAxis
from scenarios.demand_response.customers import Customers, draw_participation, draw_recovery


def test_a_sector_keeps_its_own_defaults_beside_what_is_given():
    customers = Customers(classes=[{"name": "industrial", "share": 3}, {"peak_hours": "22-1, 5"}])
    industry, homes = customers.classes
    assert industry.elasticity == [[-0.4, 0.2], [0.14, -0.16]]
    assert industry.peak_hours == list(range(7, 18))
    assert homes.peak_hours == [0, 1, 5, 22, 23]
    assert customers.shares().tolist() == [0.75, 0.25]
    assert Customers(**customers.model_dump()) == customers


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_participation_has_the_stated_moments(correlation):
    customers = Customers(participation_correlation=correlation)
    drawn = draw_participation(customers, np.random.default_rng(0), 20_000, TimeAxis(day_h=2))
    assert 0 <= drawn.min() <= drawn.max() <= 1
    assert drawn.mean(axis=(0, 2)) == pytest.approx([0.7, 0.8, 0.9], abs=0.005)
    assert drawn.std(axis=(0, 2)) == pytest.approx([0.15, 0.1, 0.05], rel=0.03)
    assert np.corrcoef(drawn[:, 0].T)[0, 1] == pytest.approx(correlation, abs=0.03)


def test_recovery_has_the_stated_moments():
    drawn = draw_recovery(Customers(), np.random.default_rng(0), 20_000, own_rate=0.9)
    assert (drawn.mean(), drawn.std()) == pytest.approx((0.9, 0.09), rel=0.02)


def test_certain_customers():
    sure = {"participation": 1, "participation_spread": 0}
    customers = Customers(classes=[sure], recovery_rate=0.4, recovery_spread=0)
    rng = np.random.default_rng(0)
    assert (draw_participation(customers, rng, 3, TimeAxis()) == 1).all()
    assert draw_recovery(customers, rng, 2, own_rate=0.9).tolist() == [0.4, 0.4]


@pytest.mark.parametrize(
    ("classes", "fault"),
    [
        ([{"participation": 1}], "participation_spread: must be 0"),
        ([{"first_reward": 90}], "last_reward: 70 is below"),
        ([{"elasticity": [[-0.1, 0.1]]}], "two rows of two"),
        ([{"elasticity": [[0.3, 0], [0, -0.1]]}], "cannot be positive"),
        ([{"peak_hours": [24]}], "numbered 0 to 23"),
        ([{}, {}], "more than one is named 'residential'"),
    ],
)
def test_faults(classes, fault):
    with pytest.raises(ValidationError, match=fault):
        Customers(classes=classes)


def test_participation_is_drawn_by_hour_and_held():
    hourly, halves = (
        draw_participation(Customers(), np.random.default_rng(0), 3, TimeAxis(minutes))
        for minutes in (60, 30)
    )
    assert np.array_equal(halves, hourly.repeat(2, axis=2))
