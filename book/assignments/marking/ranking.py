"""The class's table in the term project's contest."""

import json
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from nbgrader.api import Gradebook

from .contest import Contest
from .export import NOT_GRADED, NOT_HANDED_IN, REMOVED, ExportWithNotes, Record, write_table
from .notes import PROJECT, RESULT, folder

COLUMNS = (
    *("rank", "team", "rate_bit_s_hz", "percent_of_reference_3", "lead_bit_s_hz"),
    *("lead_standard_error", "contest_points", "failed_links", "seconds", "students", "notes"),
)


class Ranking(ExportWithNotes):
    """Write a row for each pair and each reference design, from the highest rate down."""

    def write(self, gradebook: Gradebook) -> None:
        contest = Contest(self.course)
        entries, unranked = self.entries(gradebook)
        names = [*contest.simulator.LEVELS, "Perfect CSI"]
        rates = [*contest.level_rates, contest.perfect_rate]
        marks = [{"team": f"({x})", "rate": rate} for x, rate in zip(names, rates, strict=True)]
        rows = sorted(ranked(entries, contest) + marks, key=lambda row: -row["rate"])
        for row in rows:
            row["rate_bit_s_hz"] = round(row["rate"], 3)
            row["percent_of_reference_3"] = round(
                100 * row["rate"] / contest.level_rates[-1], 1
            )
        path = Path(self.to or "ranking.csv")
        write_table(path, COLUMNS, rows + unranked)
        self.log.info("%s ranks %d entries.", path, len(entries))

    def entries(self, gradebook: Gradebook) -> tuple[list[Record], list[Record]]:
        """Return the pairs' results, and rows for the students who cannot be ranked."""
        pairs: dict[tuple[str, str], list[Record]] = defaultdict(list)
        unranked = []
        for record in self.records(gradebook, gradebook.find_assignment(PROJECT)):
            student, notes = record["student_id"], record["notes"]
            if notes.startswith(NOT_HANDED_IN):
                continue
            has_no_mark = notes.startswith((NOT_GRADED, REMOVED))
            if reason := notes if has_no_mark else record["similarity"]:
                self.log.warning("%s is not ranked. %s", student, reason)
                unranked.append({"students": student, "notes": reason})
                continue
            graded = folder(self.course, "autograded", student, PROJECT) / f"{PROJECT}.ipynb"
            result = json.loads(graded.read_bytes())["metadata"][RESULT]
            pair = result["team"] or student, result["code"]
            pairs[pair].append(result | {"students": student, "notes": notes})

        uses = Counter(team for team, _ in pairs)
        return [merged(copies, uses[team] > 1) for (team, _), copies in pairs.items()], unranked


def merged(copies: list[Record], shares_its_name: bool) -> Record:
    """Return one result for partners who handed in the same code: their best run."""
    rates = [float(np.mean(copy["rates"])) for copy in copies]
    notes = list(dict.fromkeys(copy["notes"] for copy in copies if copy["notes"]))
    if shares_its_name:
        notes.append("Another entry has this name, but different code.")
    if not np.allclose(rates, max(rates)):
        notes.append("The partners' runs differ, so their marks may differ too.")
    return copies[np.argmax(rates)] | {
        "rate": max(rates),
        "students": "; ".join(copy["students"] for copy in copies),
        "notes": " ".join(notes),
    }


def ranked(entries: list[Record], contest: Contest) -> list[Record]:
    """Return the entries in order, each with its rank and its lead over the next."""
    entries = sorted(entries, key=lambda entry: -entry["rate"])
    for entry in entries:
        entry["rank"] = 1 + sum(other["rate"] > entry["rate"] for other in entries)
        entry["seconds"] = round(entry["seconds"])
        points, _ = contest.simulator.contest_result(entry["rate"], contest.level_rates)
        entry["contest_points"] = points
    for entry, behind in zip(entries, entries[1:], strict=False):
        lead = np.subtract(entry["rates"], behind["rates"])
        entry["lead_bit_s_hz"] = round(lead.mean(), 3)
        entry["lead_standard_error"] = round(lead.std(ddof=1) / np.sqrt(len(lead)), 3)
    return entries
