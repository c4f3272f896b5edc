"""A case survives being turned into plain data, as every run and worker does to it."""

from simulation import load_case


def test_a_bus_that_has_the_default_name_stays_stated():
    case = load_case(
        {
            "lines": [{"from": "system", "to": "far", "reactance": 0.1}],
            "generators": [{"name": "G", "bus": "system", "blocks": [{"mw": 9, "price": 1}]}],
            "loads": [{"name": "D", "bus": "far", "mw": 0}],
        }
    )
    again = load_case(case)
    assert again.generators[0].bus == "system"
    assert again.to_dict() == case.to_dict()
