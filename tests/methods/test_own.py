"""A user's whole method, in `optimize`, in sweeps and in a notebook."""

import functools
import inspect
import itertools
import pickle

import nbformat
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from nbclient import NotebookClient
from numpy.testing import assert_allclose, assert_array_equal

import rislab
from rislab import Ensemble, Method, Scenario, optimize
from rislab.viz import style

from ..support.problems import (
    ALPHABETS,
    all_points,
    columns,
    information,
    normal,
    random_link,
    random_system,
)

SCENARIO = Scenario(ris_shape=(3, 2), num_users=2, num_antennas=3, noise_dbm=-110)


def best_of(system, alphabet, theta0, rng, trials=10):
    drawn = rng.choice(alphabet, (trials, system.num_elements))
    return max([theta0, *drawn], key=system.sum_rate)


def sweep(methods, **options):
    options = {"draws": 3, "progress": False} | options
    return rislab.sweep(SCENARIO, "power_dbm", [0, 20], methods, **options)


def test_a_method_that_enumerates_gets_the_optimum_but_no_proof():
    def enumerate_all(system, alphabet, theta0, rng):
        return max(all_points(alphabet, system.num_elements), key=system.sum_rate)

    system, states = random_system(0, N=5, direct=True), ALPHABETS["absorbing"]
    result = optimize(system, states, Method(enumerate_all))
    assert_allclose(result.sum_rate, optimize(system, states, "exhaustive").sum_rate)
    assert result.stop_reason == "function returned" and not result.optimal


@pytest.mark.parametrize(
    ("members", "antennas", "downlink", "goal"),
    [*itertools.product([1, 2], [(1, 1), (2, 1)], [False, True], ["sum", "min"])],
)
def test_its_answer_is_completed_like_a_built_in_one(members, antennas, downlink, goal):
    links = [random_link(s, antennas, downlink, M=2, N=4) for s in range(members)]
    link = Ensemble(links) if members > 1 else links[0]
    asked = {"goal": goal, "priorities": [2, 1], "power_control": True}
    start, answer = [1, 1, 1, 1], [1, -1, -1, 1]

    def fixed(system, alphabet, theta0, rng):
        assert system is link and list(theta0) == start and list(alphabet) == [1, -1]
        alphabet[:] = theta0[:] = 7  # which must not reach `optimize`
        return answer

    result = optimize(link, [1, -1], Method(fixed), start, **asked)
    before, after = (optimize(link, [1, -1], "random", x, **asked) for x in (start, answer))
    assert_allclose(result.history, [before.value, after.value])
    for name in ("theta", "rates", "power_watt", "receivers", "precoders"):
        assert_array_equal(getattr(result, name), getattr(after, name))


@pytest.mark.parametrize(
    ("members", "antennas", "downlink"), [*itertools.product([1, 2], [(1, 1), (2, 1)], [0, 1])]
)
def test_a_joint_design_is_scored_as_it_is_within_the_limits(members, antennas, downlink):
    links = [random_link(s, antennas, downlink) for s in range(members)]
    rng, each = np.random.default_rng(0), []
    for link in links:
        own = np.array(columns(link))
        W = (
            normal(rng, 3, len(own.T))
            if downlink
            else normal(rng, 1, len(own.T)) * (own.T @ own)
        )
        spent = np.sum(np.abs(W) ** 2, axis=0) @ own.T
        each.append(W / np.sqrt(np.max((spent.sum() if downlink else spent) / link.power_watt)))
    system, W = (Ensemble(links), np.array(each)) if members > 1 else (links[0], each[0])
    theta = np.array([1, -1, -1, 1, 1, 1])

    def run(precoders):
        def joint(*_):
            return theta, precoders

        return optimize(system, [1, -1], Method(joint), priorities=[4, 1])

    result = run(W)
    rates = np.mean(
        [information(x, theta, V) for x, V in zip(links, each, strict=True)], axis=0
    )
    assert_array_equal(result.precoders, W)
    assert_allclose(result.rates, rates)
    assert_allclose(result.value, rates @ [4, 1])
    assert_allclose(result.power_watt.sum(), np.sum(np.abs(W) ** 2))
    assert run(W.astype("complex64") / 2).value < result.value
    for bad, message in [
        (1.001 * W, "1.002001 times"),
        (W[..., 1:], "shape"),
        (W * np.nan, "NaN"),
    ]:
        with pytest.raises(ValueError, match=f"joint's precoders.*{message}"):
            run(bad)


def test_two_states_as_a_tuple_are_a_configuration():
    system = rislab.System([[1, 1]], [[1], [-1]], 0, 0)
    assert_allclose(optimize(system, [1, -1], Method(lambda *_: (1, -1))).value, np.log2(5))


def test_an_answer_that_is_worse_than_the_start_counts():
    system = rislab.System([[1, 1]], [[1], [1]], 0, 0)
    result = optimize(system, [1, -1], Method(lambda *_: [1, -1]), [1, 1])
    assert_allclose(result.history, [np.log2(5), 0], atol=1e-12)


def test_a_method_may_build_on_the_built_in_ones():
    def polished(system, alphabet, theta0, rng):
        return optimize(system, alphabet, "refine", theta0).theta

    result = sweep([Method(polished), "refine"])
    assert result.methods == ["polished", "refine"]
    assert_allclose(result.sum_rates("polished"), result.sum_rates("refine"))


def test_workers_and_pickling_change_nothing():
    mine = Method(functools.partial(best_of, trials=3))
    copy = pickle.loads(pickle.dumps(mine))
    assert sweep({"mine": mine}).records == sweep({"mine": copy}, jobs=2).records


@pytest.mark.slow
def test_a_notebook_runs_it_on_workers_and_resumes_in_a_new_kernel(tmp_path):
    path = tmp_path / "sweep.jsonl"
    call = (
        "import rislab, warnings; warnings.simplefilter('error', UserWarning)\n"
        f"def link(x, rng): return rislab.{SCENARIO!r}.replace(power_dbm=x).draw(rng)\n"
        "rislab.sweep(link, 'power_dbm', [0, 20], [rislab.Method(best_of)], "
        f"draws=3, progress=False, jobs=2, path={str(path)!r})"
    )

    def run(*sources):
        cells = [nbformat.v4.new_code_cell(source) for source in sources]
        NotebookClient(nbformat.v4.new_notebook(cells=cells), timeout=300).execute()

    run(inspect.getsource(best_of), call)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:3]))
    run("unrelated = 1", "\n\n" + inspect.getsource(best_of), call)
    assert rislab.load_sweep(path).records == sweep(Method(best_of)).records


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (np.ones(5), "shape"),
        (np.ones((6, 1)), "shape"),
        (np.zeros(6), "not in the alphabet"),
        (np.full(6, np.nan), "NaN"),
        (None, "must hold numbers"),
    ],
)
def test_a_bad_answer_names_the_function(answer, message):
    def careless(system, alphabet, theta0, rng):
        return answer

    with pytest.raises(ValueError, match=f"careless.*{message}"):
        sweep({"mine": Method(functools.partial(careless))})


@pytest.mark.parametrize(
    "function",
    [
        best_of,
        lambda s, a, t, r: t,
        lambda s, a, t, r: r.permutation(t),
        lambda s, a, t, r: optimize(s, a, "refine", t).theta,
    ],
)
def test_a_bare_method_is_told_to_wrap_itself(function):
    with pytest.raises(ValueError, match=rf"pass rislab.Method\({function.__name__}\)"):
        sweep([function])


def test_a_step_solvers_own_exception_passes_unchanged():
    def solver(B, b, alphabet, theta0):
        raise np.linalg.LinAlgError("singular")

    with pytest.raises(np.linalg.LinAlgError, match="^singular$"):
        optimize(SCENARIO.draw(), [1, -1], solver)


def test_bad_input():
    with pytest.raises(ValueError, match="Method takes a function"):
        Method("search")
    with pytest.raises(ValueError, match="best_of.* has no option 'trials'"):
        optimize(SCENARIO.draw(), [1, -1], Method(best_of), trials=3)


def test_its_curve_has_its_own_colour_and_leaves_room_for_a_bound():
    result = sweep({"mine": Method(best_of), "sesd": {}, "random": {}}, draws=20)
    with style.context():
        axes = rislab.viz.plot_sweep(result, Figure().add_subplot())
    assert len({to_hex(line.get_color()) for line in axes.lines}) == 3
    axes.plot([0, 20], [100, 200])
    assert axes.get_ylim()[0] == 0 and axes.get_ylim()[1] > 200
