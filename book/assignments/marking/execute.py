"""Run a submission to its end, whatever one of its cells does to the kernel."""

import ast
import asyncio
import json
import math
import re
from pathlib import Path

from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_output
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import Execute
from nbgrader.utils import is_grade, is_locked, is_solution

from .clock import READING_S
from .fingerprints import DEFINITIONS, parse
from .kernel import GradingKernel
from .notes import add_note
from .seeds import read_seeds

# IPython's exit() lets the cell run on, and ends the kernel while the next one is running.
PLAIN_EXIT = "--IPKernelApp.exec_lines=from sys import exit, exit as quit"
# Colab needs such lines. Here they would change the marker's libraries, or wait for a network.
INSTALLATION = re.compile(
    r"(?m)^(?P<indent>[ \t]*)"
    r"([%!].*\b)?(pip3?|conda|apt|apt-get) +(-\S+ +)*(un)?install\b"
    r"(.*\\\n)*.*"
)
NOTED_ERRORS = {
    "SystemExit": "called exit()",
    "StdinNotImplementedError": "called input(), which nobody answers",
}
MOST_SHOWN_BYTES = 5_000_000  # by one cell
OUTPUT_OVERHEAD_BYTES = 5000  # so that many small outputs reach that limit too
GRACE_S = 4  # for a cell to heed an interrupt
# nbclient's own limits are on the wall clock, which a busy machine must not reach.
LONGEST_WAIT_S = 3600


class KernelLost(Exception):
    """The kernel has died, or does not heed an interrupt."""


def each_on_its_own(statements: list[ast.stmt]) -> str:
    """Return code that runs all these statements, even if some of them fail."""
    guard = "with __import__('contextlib').suppress(Exception, SystemExit)"
    return "\n".join(f"{guard}: exec({ast.unparse(s)!r})" for s in statements)


def as_far_as_the_last_definition(statements: list[ast.stmt]) -> list[ast.stmt]:
    """Leave out the code that tries a cell's functions."""
    places = [n for n, s in enumerate(statements, start=1) if isinstance(s, DEFINITIONS)]
    return statements[: max(places, default=0)]


def without_installations(source: str) -> str:
    """Take out each command that installs a package."""
    return INSTALLATION.sub(r"\g<indent>pass  # The marking installs nothing.", source)


class ExecuteToTheEnd(Execute):
    """When a cell fails, keep its functions. If the kernel is lost, go on in a new one."""

    km: GradingKernel

    def preprocess(self, nb: NotebookNode, resources: dict) -> tuple[NotebookNode, dict]:
        self.extra_arguments = [PLAIN_EXIT]
        self.shutdown_kernel = "immediate"
        self.startup_timeout = self.iopub_timeout = LONGEST_WAIT_S
        self.timeout_func = lambda cell: None  # `supervise` keeps the limits
        self.used_s = 0.0  # by all cells so far
        self.replay: dict[int, str] = {}  # for each cell that has run, what a new kernel needs
        while True:
            try:
                return super().preprocess(nb, resources)
            except KernelLost:
                self.log.warning("Going on with a new kernel")

    @property
    def limit_s(self) -> float:
        """`Execute.timeout`, in which None, 0 and -1 stand for no limit."""
        return self.timeout if self.timeout and self.timeout > 0 else math.inf

    def create_kernel_manager(self) -> GradingKernel:
        return GradingKernel(
            Path(self.resources["metadata"]["path"]),
            read_seeds(CourseDirectory(parent=self)).course,
            self.resources["sandboxed"],
            config=self.config,
        )

    def output(
        self, outs: list[NotebookNode], msg: dict, display_id: str | None, cell_index: int
    ) -> NotebookNode | None:
        """Drop what a cell prints or shows beyond a limit, so that memory does not fill."""
        if msg["msg_type"] != "error":
            self.shown_bytes += len(json.dumps(msg["content"])) + OUTPUT_OVERHEAD_BYTES
            if self.shown_bytes > MOST_SHOWN_BYTES:
                return None
        return super().output(outs, msg, display_id, cell_index)

    def preprocess_cell(
        self, cell: NotebookNode, resources: dict, index: int
    ) -> tuple[NotebookNode, dict]:
        self.run(cell, index, self.limit_s)
        return cell, resources

    def run(self, cell: NotebookNode, index: int, limit_s: float) -> None:
        if cell.cell_type != "code":
            return
        cell.source = without_installations(cell.source)
        if index in self.replay:
            self.run_again(cell, index, limit_s)
        else:
            self.run_first(cell, index, limit_s)

    def run_first(self, cell: NotebookNode, index: int, limit_s: float) -> None:
        """Run a cell for its outputs, and note how it ended if that was not by itself."""
        stop, lost = run_sync(self.supervise)(cell, index, limit_s)
        errors = [output.ename for output in cell.outputs if output.output_type == "error"]
        fate = stop or next((NOTED_ERRORS[x] for x in errors if x in NOTED_ERRORS), "")
        # A test cell with no points holds the hidden tests' tools, which a new kernel needs.
        is_test = is_grade(cell) and not is_solution(cell) and cell.metadata.nbgrader.points > 0
        for output in cell.outputs:
            # nbgrader would take a displayed value for the cell's mark.
            if is_test and output.output_type == "execute_result":
                output.output_type = "display_data"
                del output["execution_count"]

        statements = [] if is_test else as_far_as_the_last_definition(parse(cell.source).body)
        has_code_above = not all(isinstance(s, DEFINITIONS) for s in statements)
        rescue = bool(stop or errors) and has_code_above and not is_locked(cell)
        if stop:  # any other statement may be the one that never ends
            safe = (*DEFINITIONS, ast.Import, ast.ImportFrom)
            statements = [s for s in statements if isinstance(s, safe)]
            message = f"This cell {stop}."
            cell.outputs.append(
                new_output("error", ename="CellStopped", evalue=message, traceback=[message])
            )
        whole = not (is_test or stop or rescue)
        self.replay[index] = cell.source if whole else each_on_its_own(statements)
        if fate or rescue:
            name = f"The cell `{cell.id}`" if "nbgrader" in cell.metadata else "An added cell"
            rest = "its functions and the rest were" if rescue else "the rest was"
            add_note(self.nb, f"{name} {fate or 'failed'}; {rest} graded.")
        if lost:
            raise KernelLost
        if rescue:
            self.run_again(cell, index, limit_s)

    def run_again(self, cell: NotebookNode, index: int, limit_s: float) -> None:
        """Give the kernel the names that a cell defines, and keep the cell's outputs."""
        stop, lost = run_sync(self.supervise)(new_code_cell(self.replay[index]), index, limit_s)
        self.nb.cells[index] = cell
        if stop:
            self.replay[index] = ""
            add_note(self.nb, "A cell failed when run again, so later marks may be too low.")
        if lost:
            raise KernelLost

    async def supervise(
        self, cell: NotebookNode, index: int, limit_s: float
    ) -> tuple[str, bool]:
        """Run a cell. Return what stopped it, if anything, and whether the kernel is lost."""
        self.shown_bytes = 0
        # With a history, a student's cell could print the hidden tests from `In`.
        execution = self.async_execute_cell(cell, index, store_history=not is_grade(cell))
        running, stop, death = asyncio.ensure_future(execution), "", "killed the kernel"
        if not await self.ends_within(running, limit_s):
            stop = f"was stopped after {limit_s:.0f} seconds"
            await self.km.interrupt_kernel()
            if not await self.ends_within(running, GRACE_S):
                death = f"ran for {limit_s:.0f} seconds and ignored the interrupt"
                await self.km.provisioner.kill()  # type: ignore[union-attr]
        try:
            await running
        except DeadKernelError:
            return death, True
        return stop, not await self.km.is_alive()

    async def ends_within(self, running: asyncio.Future, limit_s: float) -> bool:
        start_s = self.km.clock()
        while not running.done() and self.km.clock() - start_s < limit_s:
            await asyncio.wait([running], timeout=READING_S)
        self.used_s += self.km.clock() - start_s
        return running.done()
