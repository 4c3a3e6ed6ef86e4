"""Inboxes, filled from a case."""

import os
import time


def drop(path, content, seconds_ago=3600):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    os.utime(path, (time.time() - seconds_ago,) * 2)
    return path


def fill_inbox(folder, case, fleet_day, month):
    """The fleet is named for a day and the requests for a month, so nothing depends on today's date."""
    names = {"stations": "stations", "routes": "routes", "fleet": f"fleet_{fleet_day}", "requests": f"requests_{month}"}
    for table, name in names.items():
        drop(folder / f"{name}.csv", getattr(case, table).write_csv())
    drop(folder / "case.toml", f"lookahead_days = {case.settings.lookahead_days}\n")
    return folder
