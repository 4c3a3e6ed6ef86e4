"""Where a workspace's desk listens, so that a flow run can link to it."""

from pathlib import Path

from railplan.record.desk.folder import desk_folder, get_json, put_json


def desk_url(workspace: Path) -> str | None:
    """The address of the desk that was last started on this workspace, with no slash at its end."""
    return get_json(desk_folder(workspace) / "address.json").get("url")


def record_desk_url(workspace: Path, url: str) -> None:
    put_json(desk_folder(workspace) / "address.json", {"url": url})
