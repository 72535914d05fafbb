"""Settings of the course. nbgrader reads this file when it is run from this directory."""

import os
import sys
import warnings

# The matrices are small, and threads only slow them down.
os.environ.setdefault("OMP_NUM_THREADS", "1")

c = get_config()  # noqa: F821

c.CourseDirectory.course_id = "rislab"
# nbgrader makes SQLAlchemy 2.1 say this for each new student, with no harm done.
warnings.filterwarnings("ignore", "Object of type <Submitted.* not in session")

# The plug-ins in marking/, whose __init__.py says what each is for.
sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
from marking import grade, maths  # noqa: E402

grade.install()
c.ZipCollectApp.extractor_plugin = "marking.collect.Unpack"
c.ZipCollectApp.collector_plugin = "marking.collect.Collect"
c.Autograde.sanitize_preprocessors = [
    "nbgrader.preprocessors.ClearOutput",
    "marking.restore.Restore",
    "nbgrader.preprocessors.OverwriteKernelspec",
    "nbgrader.preprocessors.OverwriteCells",
    "nbgrader.preprocessors.CheckCellMetadata",
]
c.Autograde.autograde_preprocessors = [
    "marking.contest.ExecuteWithContest",
    "nbgrader.preprocessors.IgnorePattern",
    "nbgrader.preprocessors.LimitOutput",
    "nbgrader.preprocessors.SaveAutoGrades",
    "nbgrader.preprocessors.AssignLatePenalties",
    "marking.notes.ShowNotes",
]
c.ExportApp.plugin_class = "marking.export.ExportWithNotes"
c.HTMLExporter.extra_template_basedirs = maths.TEMPLATES
# A script in a notebook would run in Formgrader with the marker's permissions.
c.HTMLExporter.sanitize_html = True
c.HTMLExporter.filters = {
    "mathjax_script": "marking.maths.mathjax_script",
    "markdown2html": "marking.markup.markdown2html",
}

# Seconds of processor time for one cell. A cell that overruns is stopped, and grading goes on.
# The term project's limits are in proportion to this one.
c.Execute.timeout = 60

# nbgrader fails a test cell that writes to stderr, even for a harmless warning. Errors are
# reported apart from that stream, and still count.
c.IgnorePattern.enabled = True
c.IgnorePattern.pattern = r"[\s\S]"

# A marking guide sits in its question's read-only cell, and the points on the answer's cell,
# so that an answer left blank gets zero without a marker's help.
c.ClearMarkScheme.enforce_metadata = False

# By default, feedback would show students the hidden tests and the marking guides.
c.GenerateFeedback.preprocessors = [
    "nbgrader.preprocessors.GetGrades",
    "nbgrader.preprocessors.ClearHiddenTests",
    "nbgrader.preprocessors.ClearMarkScheme",
    "nbconvert.preprocessors.CSSHTMLHeaderPreprocessor",
]
