"""Who on the machine can get at a workspace's files."""

import os
import shlex
import shutil
import stat
import subprocess
import tempfile
from pathlib import Path

import pytest

from railplan import write_plan
from railplan.cli.main import main
from railplan.record.case_folder import write_case
from railplan.record.desk.users import Users
from railplan.record.privacy import owners_folder
from railplan.record.workspace import Workspace
from tests.histories import EXACT, shuttle_case, shuttle_plan, unpacked
from tests.manual import block_with

ANALYST, ANALYSTS, STRANGERS = 61001, 61002, 61003  # ids of no account

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    assert os.umask(before) == 0o022


def open_to_all(folder):
    """The names of the files that any user can read, once they have reached the folder's parent."""
    if not folder.stat().st_mode & stat.S_IXOTH:
        return set()
    files = {path.name for path in folder.iterdir() if path.is_file() and path.stat().st_mode & stat.S_IROTH}
    return files.union(*(open_to_all(path) for path in folder.iterdir() if path.is_dir()))


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


WRITERS = {
    "a run": lambda path: Workspace(path).publish(shuttle_plan(), EXACT),
    "a user of the desk": lambda path: Users(path).add("olga", "planner", "long enough"),
    "Prefect": lambda path: owners_folder(path / "prefect"),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_whatever_is_written_first_makes_a_private_workspace(tmp_path, write):
    write(tmp_path / "shared" / "workspace")
    assert (mode(tmp_path / "shared"), mode(tmp_path / "shared" / "workspace")) == (0o755, 0o700)


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_an_earlier_releases_workspace_is_closed_by_the_first_write(tmp_path, write):
    workspace = unpacked("format_3", tmp_path) / "workspace"
    os.chown(workspace, -1, os.getegid())
    workspace.chmod(0o755)
    write(workspace)
    assert mode(workspace) == 0o700


def test_a_plan_that_is_handed_on_is_as_open_as_the_users_other_files(tmp_path):
    write_case(shuttle_case(), tmp_path / "case")
    flags = "--out", tmp_path / "out", "--workspace", tmp_path / "workspace", "--no-reports"
    assert main(["plan", *map(str, (tmp_path / "case", *flags))]) == 0
    write_plan(shuttle_plan(), tmp_path / "from python")
    assert {"moves.parquet", "requests.parquet"} <= open_to_all(tmp_path / "out") & open_to_all(
        tmp_path / "from python"
    )
    assert open_to_all(tmp_path / "workspace") == set()


def test_an_inbox_in_the_workspaces_folder_stays_open_and_the_record_does_not(tmp_path):
    (inbox := tmp_path / "railplan" / "inbox").mkdir(parents=True)
    (inbox / "fleet.csv").touch()
    for write in reversed(WRITERS.values()):
        write(inbox.parent)
    assert open_to_all(inbox.parent) - {".lock"} == {"fleet.csv", "views.sql", "workspace.json"}
    assert len(Workspace(inbox.parent).runs()) == 1


def test_a_mode_that_the_operator_chose_is_kept(tmp_path):
    (workspace := tmp_path / "workspace").mkdir(0o750)
    for write in WRITERS.values():
        write(workspace)
    assert (mode(workspace), mode(workspace / "prefect")) == (0o750, 0o700)


@pytest.mark.skipif(os.name == "nt" or os.geteuid() or not shutil.which("find"), reason="acts as other users")
@pytest.mark.parametrize("umask", [0o022, 0o027])
def test_the_manuals_recipe_lets_analysts_read_later_runs_but_no_secret(umask):
    def reads(path, group):
        asker = {"user": ANALYST, "group": group, "extra_groups": []}
        return subprocess.run(["cat", path], capture_output=True, **asker).returncode == 0

    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        workspace, usual = Path(folder, "workspace"), os.umask(umask)
        early = WRITERS["a run"](workspace).folder / "moves.parquet"
        assert not reads(early, ANALYSTS)
        for line in block_with("chgrp -R").replace("analysts", str(ANALYSTS)).splitlines():
            subprocess.run(shlex.split(line), cwd=folder, check=True)
        run, *_ = [write(workspace) for write in WRITERS.values()]
        late = run.folder / "moves.parquet"
        (workspace / "prefect" / "prefect.db").touch()
        os.umask(usual)

        assert reads(early, ANALYSTS) and reads(late, ANALYSTS) and not reads(late, STRANGERS)
        assert not any(reads(workspace / name, ANALYSTS) for name in ("desk/users.json", "prefect/prefect.db"))
