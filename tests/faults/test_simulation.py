import pytest

from netzbill.runtime import step
from tests.faults import simulation

SEEDS_AT_ONCE = 25


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, SEEDS_AT_ONCE])
def test_whatever_dies_each_period_ends_with_the_right_invoice(first):
    issued = [simulation.check_naming_the_seed(seed) for seed in range(first, first + SEEDS_AT_ONCE)]
    assert sum(issued) > SEEDS_AT_ONCE


def test_the_simulation_notices_an_acknowledgement_before_the_store():
    def acknowledge_first(service, batch, send, acknowledge, patiently):
        acknowledge()
        step.process(service, batch, send, lambda: None, patiently)

    def try_seeds():
        for seed in range(25):
            simulation.check(seed, acknowledge_first)

    with pytest.raises(AssertionError):
        try_seeds()
