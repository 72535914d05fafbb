"""Objects that earlier releases pickled. Each file was written by the release in its name."""

import pickle

import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rislab

from ..support import DATA


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0", "0.4.0", "0.5.0"])
def test_old_pickles_load_and_work(release):
    old = pickle.loads((DATA / f"objects-{release}.pickle").read_bytes())
    assert all(thing is getattr(rislab, name) for name, thing in old["names"].items())
    scenario, system, result = old["scenario"], old["system"], old["result"]
    assert_allclose(scenario.draw(0).H, system.H)
    assert_allclose(system.rates(result.theta), result.rates)
    assert_array_equal(rislab.optimize(system, [1, -1], "sesd").theta, result.theta)
    assert f"{result.sum_rate:.4g} bit/s/Hz" in repr(result)
    assert result.steps_proven == len(result.iterations) > 0
    assert rislab.optimize(old["downlink"], [1, -1], "refine").sum_rate > 0
    again = rislab.sweep(scenario, "power_dbm", [20], ["sesd"], draws=1, progress=False)
    assert_allclose(old["sweep"].sum_rates("sesd"), again.sum_rates("sesd"))
    assert (
        old["step"].optimal and old["event"].kind == "visit" and old["slider"].values == (1, 2)
    )
    if release != "0.2.0":
        assert_allclose(old["ensemble"].rates(result.theta), result.rates)
