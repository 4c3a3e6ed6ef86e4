"""The independent check of a plan. It reads the case afresh and shares no code with the network or the solver."""

from railplan.check.verdict import CheckFailed, Verdict, check_plan, ensure_checked

__all__ = ["CheckFailed", "Verdict", "check_plan", "ensure_checked"]
