"""How often `diagnose` speaks up. `pytest -m slow -s` on this file prints the figures of docs/checks.md."""

import pytest
from small_stock import CAPACITY_TOO_HIGH, ERROR_TOO_SMALL, GROWTH_TOO_SLOW, small_stock

import baranov as bv

pytestmark = pytest.mark.slow


def attention(folder, count, **planted):
    """The lists of as many simulations, of which every second has process error."""
    lists, failed = [], 0
    for seed in range(count):
        run = small_stock(folder / str(seed), seed, process_error=seed % 2 == 0, **planted).fit(
            seed=seed, progress=False
        )
        lists.append(bv.diagnose(run, progress=False)["checks/attention"])
        failed += not run.verdict
        print(seed, bool(run.verdict), *(f"{row.check}: {row.subject};" for row in lists[-1].itertuples()))
    print(f"{planted}: {sum(len(found) > 0 for found in lists)} of {count} have a list; {failed} did not converge")
    return lists


def test_it_is_quiet_on_most_sound_models(tmp_path):
    assert sum(found.empty for found in attention(tmp_path, 50)) > 25


def test_it_finds_most_drifts_in_catchability(tmp_path):
    named = [
        found["finding"].str.contains("trend (?:up|down)wards").any() for found in attention(tmp_path, 12, drift=0.02)
    ]
    print(f"a trend is named in {sum(named)}")
    assert sum(named) > 6


@pytest.mark.parametrize(
    ("overrides", "name", "least"),
    [
        (CAPACITY_TOO_HIGH, "carrying_capacity", 6),
        (ERROR_TOO_SMALL, "survey_sd", 6),
        (GROWTH_TOO_SLOW, "growth_rate", 0),
    ],
)
def test_it_finds_wrong_priors(tmp_path, overrides, name, least):
    """Slow growth can be made up for by a large stock, so the conflict may show in another prior, or in none."""
    lists = attention(tmp_path, 10, overrides=overrides)
    named = sum(name in set(found["subject"]) for found in lists)
    print(f"{name} is named in {named}")
    assert named >= least and any("prior conflict" in set(found["check"]) for found in lists)
