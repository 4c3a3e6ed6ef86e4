"""In a checkout, makes the top-level `flows/` importable as `railplan.flows`. A wheel holds the folder itself."""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parent.parent / "flows")]
