"""How a desk is set up."""

from collections.abc import Sequence
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path

from railplan.model.tables.limits import MEGABYTE

UPLOAD_MEGABYTES = 200  # the routes of 3,000 stations, as Parquet, are about a third of this


@dataclass(frozen=True, kw_only=True)
class Setup:
    """`worker` is the command that does a job, given its folder. `names` are what people may call this machine."""

    workspace: Path
    worker: Sequence[str]
    host: str = "127.0.0.1"
    names: Sequence[str] = ()
    lang: str = "en"
    upload_bytes: int = UPLOAD_MEGABYTES * MEGABYTE
    certificate: Path | None = None
    key: Path | None = None

    @property
    def is_in_the_clear(self) -> bool:
        """Others can reach it, and it serves no HTTPS of its own."""
        return not (self.is_private or self.certificate)

    @property
    def is_private(self) -> bool:
        """Only this machine can reach it. A further name means that a proxy lets others in."""
        try:
            return not self.names and (self.host == "localhost" or ip_address(self.host).is_loopback)
        except ValueError:
            return False
