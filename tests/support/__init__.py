"""What several tests, or tests and benchmarks, share. No test imports another."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "html"
DATA = ROOT / "tests" / "data"
