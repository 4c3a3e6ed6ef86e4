"""An operator who lives by the commands, on the small railway of `tests/exports.py`. Its month begins on 10 April."""

from datetime import timedelta

from railplan import read_plan
from railplan.cli.main import main
from railplan.record.query import query
from railplan.record.workspace import Workspace
from tests.exports import HALT, MINE, NOW, PORT, TODAY, export, write_month

HEADER = "request_id,origin,destination,wagons,rate"
HURRY = "idle_cost_per_day = 100\nspread = 0\nmax_pace = 0\n"  # so that every wagon leaves as soon as it can
PACED = HURRY.replace("max_pace = 0", "max_pace = 2")


def at(days, hour=6):
    return NOW.replace(hour=0) + timedelta(days, hours=hour)


def on(days):
    return TODAY + timedelta(days)


def ore(wagons=2, rate=50_000):
    return f"{HEADER}\nR1,{MINE},{PORT},{wagons},{rate}\n"


def loaded(days, hour=10, to=PORT, **more):
    """A wagon that left the mine loaded then, and is on its way."""
    return {"at": HALT, "origin": MINE, "to": to, "km": 600, "weight": 68, "left": at(days, hour)} | more


def returning(days, hour=10, origin=PORT, to=MINE):
    return {"at": HALT, "origin": origin, "to": to, "km": 600, "left": at(days, hour)}


def free(place=MINE, since=0, hour=5):
    return {"at": place, "seen": at(since, hour)}


class Operator:
    """Each command writes a plan's folder of its own. `folder` is that of the last plan that went in force."""

    def __init__(self, root):
        self.root, self.workspace, self.count, self.folder = root, Workspace(root / "workspace"), 0, None

    def path(self, name):
        self.count += 1
        return self.root / f"{self.count} {name}"

    def file(self, text, name="file.csv"):
        (path := self.path(name)).write_text(text, encoding="utf-8")
        return path

    def case(self, *wagons, now=NOW, settings=HURRY, toml=None, **tables):
        tables = {"requests": ore(), "fleet": export(*wagons, now=now)} | tables
        folder = write_month(self.path("case"), settings=settings, **tables)
        if toml:
            (folder / "case.toml").write_text(toml + settings, encoding="utf-8")
        return folder

    def command(self, *words, exits=0):
        assert main([*map(str, words), "--workspace", str(self.workspace.path)]) == exits

    def planning(self, *words):
        self.command(*words, "--out", out := self.path("plan"), "--no-reports")
        plan = read_plan(out)
        self.last, self.folder = out, self.folder if plan.summary.draft else out
        return plan

    def plan(self, *wagons, flags=(), **case):
        return self.planning("plan", self.case(*wagons, **case), *flags)

    def morning(self, days, *wagons, hour=6, as_of=None, flags=(), base=None, **case):
        """From the export alone, or from a whole case if any of its tables is given."""
        now = at(days, hour)
        source = self.case(*wagons, now=now, **case) if case else self.file(export(*wagons, now=now), "export.csv")
        return self.planning(
            "replan", base or self.folder, source, "--as-of", on(days if as_of is None else as_of), *flags
        )

    def sql(self, text):
        with query(self.workspace.path, text) as result:
            return result.fetchall()

    def done(self, columns="kind, request_id, basis"):
        return self.sql(f"SELECT {columns} FROM done ORDER BY date, wagon_number, request_id")

    def issued(self, columns="status"):
        rows = self.sql(f"SELECT {columns} FROM issued WHERE status <> 'planned' ORDER BY date, wagon_number, run_id")
        return rows if "," in columns else [value for (value,) in rows]

    def in_force(self, days=0):
        return self.workspace.latest(on(days)).run_id

    def last_run(self):
        return self.workspace.runs()[-1].run_id


def loads(plan):
    """The month's loaded orders, by request."""
    moves = plan.moves.filter(kind="loaded", period=0)
    return dict(moves["request_id", "wagons"].group_by("request_id").sum().iter_rows())


def codes(plan):
    return {warning.code for warning in plan.case.warnings}
