import pytest

from baranov.blocks.stock_recruit import StockRecruit

R0, UNFISHED = 200.0, 5000.0


@pytest.mark.parametrize("kind", ["beverton-holt", "ricker", "survival", "constant"])
def test_an_equilibrium_replaces_itself(kind):
    curve = StockRecruit(kind, R0, UNFISHED, 0.7, 1.5)
    assert curve.recruits(UNFISHED) == pytest.approx(R0)
    recruits = curve.equilibrium(0.6)
    assert curve.recruits(recruits * 0.6 * UNFISHED / R0) == pytest.approx(recruits)


def test_steepness_is_the_share_of_recruits_at_a_fifth_of_the_stock():
    assert StockRecruit("beverton-holt", R0, UNFISHED, 0.7, 1).recruits(UNFISHED / 5) == pytest.approx(0.7 * R0)
