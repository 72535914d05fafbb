"""The figures to play with, on small pages of their own. What they show is held to rislab."""

import re

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

import rislab
from rislab.channels import complex_normal, line_response
from rislab.quadratic import sesd_events, triangular_form

from ..support import legibility
from ..support.play import C3, CALLS, R3, output

HEAD = (
    '<!doctype html><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
)
ALL = [(name, *arguments) for name, arguments in CALLS.items()]
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page of figures, each given as (name, *arguments). Errors and requests fail."""
    contexts, faults = [], []

    def open_page(*calls, around="{}", **device):
        file = tmp_path / f"{len(contexts)}.html"
        body = "".join(output("site", *call)["text/html"] for call in calls)
        file.write_text(HEAD + around.format(body), encoding="utf-8")
        contexts.append(browser.new_context(offline=True, **device))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda r: r.url == file.as_uri() or faults.append(r.url))
        page.goto(file.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def numbers(text):
    return [float(x) for x in re.findall(r"[-+]?\d+(?:\.\d+)?", text.replace("−", "-"))]


def said(scope):
    return scope.get_by_role("status").text_content()


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def labels(locator):
    return locator.evaluate_all("nodes => nodes.map(node => node.ariaLabel)")


def configuration(scope):
    states = {"+1": 1, "−1": -1, "+j": 1j, "−j": -1j}
    return np.array([states[x.split(": ")[1][:2]] for x in labels(scope.locator(".surface *"))])


def middle(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def pull(page, start, end, finger=False):
    if finger:
        session = page.context.new_cdp_session(page)
        points = [[{"x": x, "y": y}] for x, y in np.linspace(start, end, 8)]
        kinds = ["touchStart", *["touchMove"] * 7, "touchEnd"]
        for kind, point in zip(kinds, [*points, []], strict=True):
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": point})
    else:
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*end, steps=3)
        page.mouse.up()


def vertices(locator):
    return np.reshape(numbers(locator.get_attribute("points")), (-1, 2))


def check_beam(page, bits):
    """Compare the power, the best power and the drawn beam, and return the two powers."""
    angle = np.radians(float(page.get_by_role("slider").get_attribute("aria-valuenow")))
    c, theta = line_response(16, angle, 0.25), configuration(page)
    link = rislab.System(c[None], np.ones((16, 1)))
    best = rislab.optimize(link, rislab.uniform_alphabet(bits), "single-user").theta
    shares = [100 * abs(c @ t / 16) ** 2 for t in (theta, best)]
    shown = numbers(said(page))
    assert [shown[0], shown[-1]] == pytest.approx(shares, abs=0.051)
    origin, *outline = vertices(page.locator(".scene .wash"))
    radius = origin[0] - vertices(page.locator(".scene .grid").nth(1))[0, 0]
    pattern = abs(theta @ line_response(16, np.radians(np.linspace(-90, 90, 361)), 0.25)) / 16
    assert np.hypot(*(outline - origin).T) / radius == pytest.approx(pattern, abs=0.002)
    heads = page.locator(".phasors polygon.blue").all()
    tips = np.array([vertices(heads[n])[0] @ [1, -1j] for n in (0, 7, 15)])
    chain = np.cumsum(c * theta)[[0, 7, 15]]
    unit = np.linalg.lstsq(np.diff(chain)[:, None], np.diff(tips), rcond=None)[0].real
    assert np.diff(tips) == pytest.approx(unit * np.diff(chain), abs=0.3) and unit >= 0
    return shares


@pytest.mark.parametrize("bits", [1, 2])
def test_the_beam_follows_the_keys_with_the_best_configuration(visit, bits):
    page = visit(("beam", -88))
    press(page, ["1 bit", "2 bits"][bits - 1])
    receiver = page.get_by_role("slider")
    for angle in range(-72, 90, 16):
        for key in ["Shift+ArrowRight"] * 3 + ["ArrowUp"]:
            receiver.press(key)
        assert receiver.get_attribute("aria-valuenow") == str(angle)
        yours, best = check_beam(page, bits)
        assert yours == pytest.approx(best)


@pytest.mark.parametrize("finger", [False, True], ids=["mouse", "finger"])
def test_the_receiver_is_dragged_and_the_elements_pressed(visit, finger):
    page = visit(("beam", 30), around="{}<p style='height:200vh'>", **(PHONE if finger else {}))
    before, element = configuration(page), page.get_by_role("button", name="Element 3:")
    element.tap() if finger else element.click()
    changed = configuration(page)
    assert list(np.flatnonzero(changed != before)) == [2]
    start = middle(page.get_by_role("slider"))
    pull(page, start, [2 * middle(page.locator(".scene"))[0] - start[0], start[1]], finger)
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuenow", "-30")
    assert np.array_equal(configuration(page), changed)
    yours, best = check_beam(page, 1)
    assert yours < best
    press(page, "Plain wall")
    assert np.all(configuration(page) == 1)
    if finger:  # a swipe beside the handle belongs to the page
        pull(page, start + [0, 90], start - [0, 60], finger)
        page.wait_for_function("scrollY > 0")
        expect(page.get_by_role("slider")).to_have_attribute("aria-valuenow", "-30")


def test_the_receiver_covers_no_label_on_a_phone(visit):
    page = visit(("beam", -90), around="<div style='width:325px'>{}</div>", **PHONE)
    for angle in range(-90, 91, 5):
        assert legibility.faults(page) == [], angle
        assert page.locator(".scene text", has_text=re.compile("[°%]")).count() >= 5
        page.get_by_role("slider").press("Shift+ArrowRight")


def check_ellipse(page):
    """Compare the two points, their costs and the shading, and return x and rho."""
    rho, shown = float(page.get_by_role("slider").input_value()), numbers(said(page))
    x, B = np.array(shown[:2]), np.array([[1, rho], [rho, 1]])
    nearest, best = (
        rislab.solve_quadratic(B, B @ x, [1, -1], m) for m in ("nearest", "exhaustive")
    )
    wrong = best.objective < nearest.objective - 1e-9
    expected = [[*r.theta.real, r.objective + x @ B @ x] for r in [nearest, best][: 1 + wrong]]
    assert shown[2:] == pytest.approx(np.ravel(expected), abs=0.0051)
    shaded = page.locator(".centre").evaluate("""centre => {
        const x = new DOMPoint(parseFloat(centre.style.left), parseFloat(centre.style.top));
        return [...centre.parentNode.querySelectorAll(".tint")].some(p => p.isPointInFill(x));
    }""")
    assert shaded == wrong
    return x, rho, wrong


def test_the_nearest_and_the_best_point_part_and_meet(visit):
    page, rng = visit(("ellipse",)), np.random.default_rng(0)
    centre, unit = (
        middle(page.locator(".plane")),
        page.locator(".plane").bounding_box()["width"] / 4.3,
    )
    verdicts = []
    for _ in range(25):
        page.get_by_role("slider").fill(f"{rng.integers(-98, 99) / 100:g}")
        goal = rng.choice([-1, 1], 2) * rng.uniform(0.05, 0.7, 2)
        pull(page, centre + 1.9 * unit, centre + unit * goal * [1, -1])
        x, _, wrong = check_ellipse(page)
        assert x == pytest.approx(goal, abs=0.02)
        verdicts.append(wrong)
    assert 3 <= sum(verdicts) <= 22


@pytest.mark.parametrize("finger", [False, True], ids=["mouse", "finger"])
def test_a_grip_turns_the_ellipse_and_stays_in_hand(visit, finger):
    page = visit(("ellipse", (0.5, 0.2), 0.8), **(PHONE if finger else {}))
    start, centre = middle(page.locator(".grip").first), middle(page.locator(".centre"))
    end = centre + (start - centre) * [1, -1]
    pull(page, start, end, finger)
    x, rho, wrong = check_ellipse(page)
    assert (list(x), rho, wrong) == ([0.5, 0.2], pytest.approx(-0.8, abs=0.02), False)
    assert middle(page.locator(".grip").first) == pytest.approx(end, abs=2)
    pull(page, centre, centre + [0, 60], finger)
    x = check_ellipse(page)[0]
    assert x[0] == 0.5 and x[1] < 0
    page.get_by_role("application").press("Shift+ArrowLeft")
    page.get_by_role("slider").press("End")
    assert check_ellipse(page)[:2] == (pytest.approx(x - [0.1, 0]), 0.98)


def random_tree(seed):
    rng = np.random.default_rng(seed)
    W = rng.standard_normal((5, 5))
    return triangular_form(W.T @ W, W.T @ W @ rng.uniform(-1, 1, 5))


@pytest.mark.parametrize("tree", [(R3, C3), (np.eye(3), [0, 0, 0]), *map(random_tree, [1, 2])])
def test_the_decoder_tests_the_nodes_that_rislab_does(visit, tree):
    page = visit(("decoder", *tree))
    events = [e for e in sesd_events(*map(np.array, tree), [1, -1]) if e.kind != "radius"]
    for number, event in enumerate(events[:-1], start=1):
        press(page, "SESD's move")
        assert numbers(said(page))[:2] == pytest.approx([number, event.cost], abs=0.051)
        assert ("pruned" in said(page)) == (event.kind == "prune")
    press(page, "SESD's move")
    assert f"{len(events)} nodes, and Schnorr and Euchner {len(events)}. A draw" in said(page)


@pytest.mark.parametrize("finger", [False, True], ids=["mouse", "finger"])
def test_any_order_of_play_proves_the_true_minimum(visit, finger):
    R, c = random_tree(seed=3)
    page, rng = visit(("decoder", R, c), **(PHONE if finger else {})), np.random.default_rng(0)
    count, nodes = 0, page.get_by_role("toolbar").get_by_role("button")
    while nodes.count():
        spot = middle(nodes.nth(int(rng.integers(nodes.count()))))
        page.touchscreen.tap(*spot + [14, 0]) if finger else page.mouse.click(*spot)
        count += 1
        expect(page.locator(".score text").nth(1)).to_have_text(str(count))
    best = rislab.solve_quadratic(R.T @ R, R.T @ c, [1, -1], "exhaustive")
    cost = best.objective + c @ c
    assert numbers(said(page))[:7] == pytest.approx([*best.theta.real, cost, count], abs=0.051)
    fewest = sum(e.kind != "radius" for e in sesd_events(R, c, [1, -1], cost + 1e-9))
    assert numbers(said(page))[-1] == fewest <= count


def test_the_keyboard_alone_can_beat_the_decoder(visit):
    page = visit(("decoder", R3, C3))
    for key in ["Tab", "ArrowRight", "Enter"]:  # begin with the costlier child
        page.keyboard.press(key)
    for _ in range(8):  # the focus moves on to the nearest open node
        page.keyboard.press("Space")
    assert "θ = (−1, +1, −1)" in said(page) and "You win by 3" in said(page)
    page.keyboard.press("Enter")  # the focus has gone on to Undo
    assert "Still open: 1" in said(page)


@pytest.mark.parametrize(
    "scenario",
    [
        rislab.Scenario(),
        rislab.Scenario(noise_dbm=-220),
        rislab.Scenario(
            ris_shape=(5, 2),
            num_antennas=2,
            num_users=3,
            power_dbm=(0, 10, 20),
            direct_gain_db=-130,
        ),
    ],
    ids=["paper", "faint noise", "direct links"],
)
def test_the_contest_shows_the_true_rates(visit, scenario):
    system = scenario.draw(seed=0)
    N = system.num_elements
    start = rislab.random_theta([1, -1], N, seed=1)
    rivals = {m: rislab.optimize(system, [1, -1], m, start).theta for m in ("random", "refine")}
    page = visit(("contest", system, start, rivals))
    cells = page.locator(".surface button")

    def check(theta):
        assert np.array_equal(configuration(page), theta)
        total, shown = system.sum_rate(theta), numbers(page.locator(".unseen").text_content())
        assert shown == pytest.approx(system.rates(theta), abs=0.051)
        assert numbers(said(page))[0] == pytest.approx(total, abs=0.0051)
        gains = [system.sum_rate(t) - total for t in theta * (1 - 2 * np.eye(N))]
        assert numbers(" ".join(cells.all_text_contents())) == pytest.approx(gains, abs=0.051)
        assert page.locator(".gains").count() == sum(gain > 0 for gain in gains)

    press(page, "Show gains")
    check(start)
    cells.nth(1).click()
    for key in ["ArrowDown", "ArrowRight", "Enter"]:
        page.keyboard.press(key)
    moved = [1, 2 + int(np.ceil(np.sqrt(N)))]
    check(np.where(np.isin(range(N), moved), -start, start))
    press(page, "Load refine")
    check(rivals["refine"])
    assert re.search(
        "From the configuration of refine.*level with refine.*local maximum", said(page)
    )
    press(page, "Undo")
    press(page, "Undo")
    check(np.where(np.arange(N) == 1, -start, start))
    press(page, "Start again")
    check(start)


def test_the_band_shows_the_true_response_taps_and_rates(visit):
    S, N = 12, 9
    H, g, direct = (complex_normal(shape, 0) for shape in [(1, N), (S, N, 1), (S, 1, 1)])
    band = rislab.Ensemble(rislab.System(H, g[s], 3, 0, direct[s]) for s in range(S))
    start, best = np.ones(N), rislab.optimize(band, [1, -1], "exhaustive").theta.real
    bound = np.mean([rislab.optimize(link, [1, -1], "exhaustive").sum_rate for link in band])
    page = visit(("band", band, start, {"best": best}))
    levels = numbers(" ".join(page.locator(".level").all_text_contents()))
    heights = [vertices(line)[0, 1] for line in page.locator(".spectrum .grid").all()]

    def check(theta):
        assert np.array_equal(configuration(page), theta)
        rate, h = band.sum_rate(theta), np.ravel([x.scaled_channel(theta) for x in band])
        shown = numbers(" ".join(page.locator(".value").all_text_contents()))
        assert shown == pytest.approx([rate, band.sum_rate(best), bound], abs=0.0051)
        each = [link.sum_rate(theta) for link in band]
        assert numbers(said(page))[:3] == pytest.approx([rate, min(each), max(each)], abs=0.051)
        drawn_db = np.interp(vertices(page.locator(".spectrum .blue"))[:, 1], heights, levels)
        assert drawn_db == pytest.approx(
            np.maximum(20 * np.log10(abs(h)), levels[-1]), abs=0.05
        )
        bars = np.array([np.ptp(vertices(x)[:, 1]) for x in page.locator(".taps .blue").all()])
        taps = abs(np.fft.ifft(h))
        assert bars / bars.max() == pytest.approx(taps / taps.max(), abs=0.02)
        good = [band.sum_rate(flipped) > rate for flipped in theta * (1 - 2 * np.eye(N))]
        assert ["good" in label for label in labels(page.locator(".surface *"))] == good

    press(page, "Mark good flips")
    page.get_by_role("button", name="Element 2:").click()
    press(page, "Load best")
    check(best)
    assert "local maximum" in said(page)
    press(page, "Undo")
    check(np.where(np.arange(N) == 1, -1, 1))
    press(page, "Start again")
    page.get_by_role("button", name="Undo").press("Enter")  # there is nothing left to undo
    check(start)


def test_figures_on_one_page_keep_to_themselves(visit):
    page = visit(("beam", 30), ("ellipse",), ("beam", -10), ("ellipse",))
    figures = page.locator(".live").all()
    before = [figure.inner_html() for figure in figures]
    figures[2].get_by_role("slider").press("ArrowLeft")
    figures[1].get_by_role("application").press("ArrowLeft")
    same = [figure.inner_html() == old for figure, old in zip(figures, before, strict=True)]
    assert same == [True, False, False, True]
    expect(figures[2].get_by_role("slider")).to_have_attribute("aria-valuenow", "-11")


def test_folded_figures_open_to_fit_a_phone_in_either_theme(visit):
    page = visit(*ALL, around="<details><summary>Open</summary>{}</details>", **PHONE)
    page.get_by_text("Open", exact=True).tap()
    expect(page.locator(".narrow")).to_have_count(len(ALL))
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    for figure in page.locator(".live").all():
        assert not re.search("NaN|undefined|Infinity", figure.inner_html())
        stops = figure.locator("button, input, [tabindex]")
        assert 2 <= stops.evaluate_all("all => all.filter(x => x.tabIndex == 0).length") <= 6
        tree = figure.aria_snapshot()
        assert not re.search(r"- (button|slider|application|toolbar|group)(?! \")", tree), tree
    for theme, dark in [("light", False), ("dark", True)]:
        page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
        look = figure.evaluate(
            "f => getComputedStyle(f).color + getComputedStyle(f).backgroundColor"
        )
        ink, paper = np.reshape(numbers(look), (2, 3)).mean(axis=1)
        assert (ink - paper if dark else paper - ink) > 180


def test_the_still_picture_stands_in_on_paper_and_without_scripts(visit):
    page = visit(("ellipse",))
    expect(page.locator("img")).to_be_hidden()
    page.emulate_media(media="print")
    for still in (page, visit(("ellipse",), java_script_enabled=False)):
        expect(still.get_by_role("img", name="corners of a square")).to_be_visible()
        expect(still.get_by_role("group")).to_have_count(0)


def test_jupyterlab_shows_the_same_figures(page, lab_address, tmp_path):
    sources = [
        "import rislab\nfrom rislab.viz import play\nplay.beam()",
        "play.ellipse()",
        f"play.decoder({R3}, {C3})",
        "play.contest(rislab.Scenario().draw(0), [1] * 64, {'search': [1, -1] * 32})",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, sources)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "play.ipynb")
    page.set_default_timeout(120_000)
    page.set_viewport_size({"width": 1280, "height": 3000})
    page.goto(lab_address.replace("/?", "/lab/tree/play.ipynb?"))
    context = "window.jupyterapp?.shell.currentWidget?.sessionContext"
    page.wait_for_function(f"{context}?.session?.kernel?.status == 'idle'")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    expect(page.locator(".rislab-play .live")).to_have_count(4, timeout=120_000)
    beam, _, decoder, contest = page.locator(".rislab-play .live").all()
    # Left to itself, the notebook takes these keys to move between cells and to edit them.
    beam.get_by_role("slider").click()
    page.keyboard.press("ArrowDown")
    expect(beam.get_by_role("slider")).to_have_attribute("aria-valuenow", "29")
    contest.get_by_role("button", name="Element 1:").click()
    for key in ["ArrowDown", "Enter"]:
        page.keyboard.press(key)
    assert list(np.flatnonzero(configuration(contest) < 0)) == [0, 8]
    decoder.locator(".node.cheaper:visible").click()
    page.keyboard.press("Enter")
    assert said(decoder).startswith("Node 2 costs")
    page.evaluate(
        "jupyterapp.commands.execute('apputils:change-theme', {theme: 'JupyterLab Dark'})"
    )
    expect(beam).not_to_have_css("background-color", "rgb(255, 255, 255)", timeout=60_000)
    assert page.outside == []
