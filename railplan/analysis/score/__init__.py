"""Scores a team's own plan: the rules that it breaks, and its profit beside Railplan's."""
