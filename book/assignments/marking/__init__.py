"""Plug-ins that let nbgrader mark what students really hand in.

`nbgrader_config.py` switches them on. In the order in which they run:

- `collect` files a course platform's zip under `submitted/`, in folders that `names` picks.
- `grade` decides whom to grade, from the `receipts` of what was graded and from the `seeds`.
- `restore` puts back the cells that a student has copied, deleted, moved or edited.
- `execute` runs the notebook in a `kernel`, which has a `sandbox` and a `clock`.
- `contest` plays the term project's links against `entry`, beside the `references`.
- `notes` tells the marker, in Formgrader, what happened on the way.
- `copies` compares the answers by their `fingerprints`.
- `maths` and `markup` draw Formgrader's pages and the feedback, with no network.
- `export` writes `grades.csv`, with the notes.
- `upload` puts the marks into a table from Moodle or Canvas, which `worksheets` reads.
- `ranking` writes `ranking.csv`, the class's table in the contest.
"""
