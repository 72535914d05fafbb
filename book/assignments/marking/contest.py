"""Mark the term project's contest, with the links kept out of the student's kernel.

The links, their seed and the reference designs stay in nbgrader's own process. The kernel gets
only the received pilots, and the points are computed here.
"""

import contextlib
import functools
import hashlib
import json
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from queue import Empty
from types import SimpleNamespace
from typing import Any

import numpy as np
from jupyter_core.utils import run_sync
from nbformat import NotebookNode
from nbformat.v4 import new_output
from nbgrader.coursedir import CourseDirectory
from nbgrader.utils import is_grade, is_locked

from . import entry
from .clock import READING_S
from .execute import ExecuteToTheEnd
from .notes import PROJECT, RESULT, Refusal, add_note
from .references import References
from .restore import read_release
from .seeds import read_seeds

CONTEST_CELL = "test-contest"
SIMULATOR_CELLS = ("tools", "simulator", "contest-tools")
SUSPICIOUS_SHARE = 0.97  # of the rate with perfect CSI

# Time limits as shares of Execute.timeout, which is the limit of the whole contest.
LINK_SHARE = 1 / 6
CELL_SHARE = 1 / 10  # a check, or a cell of the student's
ALL_CELLS_SHARE = 1 / 5  # the student's cells together
LATE_CELL_SHARE = 1 / 60  # each of those, once that time is used up


class NoAnswer(Exception):
    """The entry gave no answer. The message says why."""


@functools.cache
def load_simulator(*sources: str) -> References:
    """Run the release's own cells, and return the references for the link that they define."""
    names: dict[str, Any] = {"__name__": "simulator"}
    for source in sources:
        exec(source, names)
    return References(SimpleNamespace(**names))


@functools.cache
def measure(references: References, seed: int) -> tuple[list[float], float]:
    """Return the mean rates of the levels on a seed's links, and that with perfect CSI."""
    simulator = references.simulator
    levels = [float(simulator.practice_rates(x, seed).mean()) for x in references.levels]
    links = [simulator.Trial(seed, index).link for index in range(simulator.NUM_LINKS)]
    perfect = [simulator.true_rate(link, references.perfect_csi(link)) for link in links]
    return levels, float(np.mean(perfect))


class Contest:
    """This class's links, and the rates to beat on them."""

    def __init__(self, course: CourseDirectory) -> None:
        self.seed = read_seeds(course).project
        if self.seed is None:
            raise Refusal(f"There is no contest yet. First run: nbgrader autograde {PROJECT}")
        release = read_release(course, PROJECT)
        references = load_simulator(*(release[name].source for name in SIMULATOR_CELLS))
        self.simulator = references.simulator
        self.level_rates, self.perfect_rate = measure(references, self.seed)


def own_code(cells: list[NotebookNode]) -> str:
    """Return a digest of the student's code in these cells, to compare partners by."""
    code = [c.source for c in cells if c.cell_type == "code" and not is_locked(c)]
    return hashlib.sha256("".join("".join(code).split()).encode()).hexdigest()


class ExecuteWithContest(ExecuteToTheEnd):
    """Give the term project its time limits and its contest. Other notebooks run as usual."""

    def preprocess(self, nb: NotebookNode, resources: dict) -> tuple[NotebookNode, dict]:
        self.contest = None
        if resources["nbgrader"]["assignment"] == PROJECT:
            self.contest = Contest(CourseDirectory(parent=self))
            self.contest_index = [cell.id for cell in nb.cells].index(CONTEST_CELL)
            self.own_cells_s = 0.0
        return super().preprocess(nb, resources)

    def preprocess_cell(
        self, cell: NotebookNode, resources: dict, index: int
    ) -> tuple[NotebookNode, dict]:
        if self.contest is None or (is_locked(cell) and not is_grade(cell)):
            return super().preprocess_cell(cell, resources, index)
        if index < self.contest_index:
            self.run_briefly(cell, index)
        elif index == self.contest_index:
            self.mark_contest(cell, self.contest)
        return cell, resources

    def run_briefly(self, cell: NotebookNode, index: int) -> None:
        """Run a check, or a student's cell. No slow cell takes time from a check."""
        limit_s, start_s = self.limit_s * CELL_SHARE, self.used_s
        # A cell that runs again in a new kernel has already paid for its time.
        shares_time = not is_grade(cell) and index not in self.replay
        if shares_time:
            left_s = self.limit_s * ALL_CELLS_SHARE - self.own_cells_s
            limit_s = min(limit_s, max(self.limit_s * LATE_CELL_SHARE, left_s))
        try:
            self.run(cell, index, limit_s)
        finally:
            self.own_cells_s += shares_time * (self.used_s - start_s)

    def mark_contest(self, cell: NotebookNode, contest: Contest) -> None:
        """Play the links, and write the result into the cell and the notebook's metadata."""
        start_s, team = self.km.clock(), ""
        with contextlib.suppress(NoAnswer):
            team = str(self.ask("introduce(notebook)", self.limit_s * CELL_SHARE))
        rates, failures = self.play_links(contest, start_s + self.limit_s)
        seconds = self.km.clock() - start_s

        points, table = contest.simulator.contest_result(rates.mean(), contest.level_rates)
        lines = [table, f"On the hidden links: {points:g} points, in {seconds:.0f} s."]
        lines += [
            f"Zero on {count} of the links. {why}" for why, count in failures.most_common(3)
        ]
        cell.outputs = [
            new_output("stream", text="\n".join(lines)),
            # nbgrader takes the value of a test cell for its mark.
            new_output("execute_result", {"text/plain": str(points)}),
        ]
        if failures:
            add_note(self.nb, f"{failures.total()} of the contest's links scored zero.")
        if rates.mean() > SUSPICIOUS_SHARE * contest.perfect_rate:
            add_note(self.nb, "The entry is about as good as perfect CSI. Read its code.")
        self.nb.metadata[RESULT] = {
            "team": " ".join(team.split())[:60],
            "code": own_code(self.nb.cells[: self.contest_index]),
            "rates": rates.tolist(),
            "level_rates": contest.level_rates,
            "failed_links": failures.total(),
            "seconds": seconds,
        }

    def play_links(self, contest: Contest, deadline: float) -> tuple[np.ndarray, Counter[str]]:
        """Return the rate on each link, and how often each reason made it zero."""
        rates = np.zeros(contest.simulator.NUM_LINKS)
        failures: Counter[str] = Counter()
        for index in range(len(rates)):
            trial = contest.simulator.Trial(contest.seed, index)
            seconds = min(self.limit_s * LINK_SHARE, deadline - self.km.clock())
            try:
                answer = self.ask(f"play(notebook, {index})", seconds, trial.send_pilots)
                rates[index] = trial.score(entry.unpack(answer))
            except (NoAnswer, TypeError, ValueError, OverflowError) as error:
                failures[str(error)[:200]] += 1
                # Let an interrupted entry finish before the next link's time begins.
                with contextlib.suppress(NoAnswer):
                    self.ask("tell('answer', None)", deadline - self.km.clock())
        return rates, failures

    def ask(self, call: str, seconds: float, send_pilots: Callable | None = None) -> Any:
        """Make a call of `entry` in the kernel, serve its pilots, and return its answer."""
        if seconds <= 0:
            raise NoAnswer("The contest's time was used up.")
        deadline = self.km.clock() + seconds
        # In a namespace of its own, the code and the notebook cannot spoil each other's names.
        text = f"{Path(entry.__file__).read_text(encoding='utf-8')}\n{call}"
        code = f"__import__('builtins').exec({text!r}, {{'notebook': globals()}})"
        request = self.kc.execute(code, silent=True, allow_stdin=True, stop_on_error=False)
        while True:
            kind, content = self.next_message(request, deadline)
            reply: object = None
            if kind == "pilots" and send_pilots:
                try:
                    reply = entry.pack(send_pilots(entry.unpack(content)))
                except (TypeError, ValueError, OverflowError) as error:
                    reply = str(error)
            self.kc.input(json.dumps(reply))
            if kind == "answer":
                return content
            if kind == "error":
                raise NoAnswer(content)

    def next_message(self, request: str, deadline: float) -> tuple[object, Any]:
        """Wait for the kernel's next message about `request`. Interrupt it if none comes."""
        while self.km.clock() < deadline:
            if not run_sync(self.km.is_alive)():
                raise NoAnswer("The entry had killed the kernel.")
            try:
                message = run_sync(self.kc.get_stdin_msg)(timeout=READING_S)
            except Empty:
                continue
            if message["parent_header"].get("msg_id") != request:
                self.kc.input(json.dumps("The time for this link is over."))
                continue
            try:
                kind, content = json.loads(message["content"]["prompt"])
                return kind, content
            except (TypeError, ValueError):
                self.kc.input("")  # the entry has called input() itself
        run_sync(self.km.interrupt_kernel)()
        raise NoAnswer("The entry took too long.")
