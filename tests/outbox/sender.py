"""An operator who sends orders out by the commands, and reads the files as Excel would."""

import openpyxl

from tests.exports import MINE, PORT
from tests.files import write_xlsx
from tests.operators import HEADER, Operator

MONTH_ALONE = "start = 2027-04-10\ndays = 21\nlookahead_days = 0\n"


def requests(*rows):
    """Each row is a client, and then what differs from one wagon from the mine to the port."""

    def line(place, client, origin=MINE, destination=PORT, wagons=1, rate=50_000):
        cell = client.replace('"', '""')
        return f'R{place},{origin},{destination},{wagons},{rate},"{cell}"\n'

    return f"{HEADER},client\n" + "".join(line(place, *row) for place, row in enumerate(rows, 1))


def table(path, *columns):
    header, *rows = openpyxl.load_workbook(path).active.values
    return [tuple(row[header.index(name)] for name in columns) for row in rows] if columns else [header, *rows]


class Sender(Operator):
    @property
    def outbox(self):
        return self.root / "outbox"

    def files(self, *folders):
        return {path for folder in folders for path in self.outbox.glob(f"{folder}/*")}

    def send(self, *flags, exits=0):
        """The files of waybills and of corrections that it adds, by their kind."""
        before = self.files("waybills", "corrections")
        self.command("send", "--out", self.outbox, *flags, exits=exits)
        return {path.parent.name: path for path in self.files("waybills", "corrections") - before}

    def set_template(self, exits=0, **sheets):
        write_xlsx(path := self.path("template.xlsx"), **sheets)
        self.command("waybill-template", "--set", path, exits=exits)
