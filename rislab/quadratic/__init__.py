"""Minimise ``theta^H B theta - 2 Re(b^H theta)`` over a finite alphabet. No radio here."""

from .box import box_minimum
from .problem import QuadraticResult
from .solve import solve_quadratic
from .tree import Event, sesd_events, triangular_form

__all__ = [
    "Event",
    "QuadraticResult",
    "box_minimum",
    "sesd_events",
    "solve_quadratic",
    "triangular_form",
]
