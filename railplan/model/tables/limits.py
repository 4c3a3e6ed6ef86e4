"""The largest input that is accepted. Each limit keeps a run within a few gigabytes; docs/inputs.md lists them."""

MEGABYTE = 2**20

FILE_BYTES = 1024 * MEGABYTE
UNPACKED_WORKBOOK_BYTES = 1024 * MEGABYTE
SETTINGS_BYTES = MEGABYTE
SHEET_CELLS = 30_000_000  # a sheet is held as a full rectangle, empty cells too
TEXT_CELLS = 100_000_000
TEXT_COLUMNS = 2_000
CELL_CHARACTERS = 1_000
LIST_CHARACTERS = 40_000  # the codes of all the stations of a case

STATIONS = 5_000  # routes are held as station x station arrays
DIRECTORY_STATIONS = 100_000  # of a longer list than STATIONS, the case keeps those that it uses
ROUTES = STATIONS**2
REQUESTS = 200_000
LANES = 100  # of one request that lists several stations
BANS = 10_000
WAGON_TYPES = 100
ROWS = 1_000_000

HORIZON_DAYS = 366
RUN_DAYS = 1_000
EXTRA_DAYS = 100  # that are added to every run
STATION_DAYS = 20_000_000  # wagon types x days x stations
REQUEST_DAYS = 30_000_000  # wagon types x days x requests

COUNT = 1_000_000
FLEET_WAGONS = 10_000_000
MONEY = 1e11
TARIFF_FACTOR = 100
DISTANCE_KM = 100_000
LOAD_TONNES = 150  # of one wagon: a larger figure is the weight of a whole consignment, or kilograms

# Of one kind of fault in one column. More would bury the other kinds.
ROWS_NAMED = 100
