from tests.files import write_case
from tests.processes import run_railplan


def test_the_command_advises_and_writes_its_page_and_refuses_a_fourth_month(tmp_path):
    """Four wagons carry one load each at 61,000, of ten that are asked for. A wagon's rent for the month is 30,000."""
    (tmp_path / "case").mkdir()
    write_case(tmp_path / "case")
    refused = run_railplan("size", "case", "--months", 4, cwd=tmp_path)
    assert (refused.returncode, "not 4" in refused.stderr, (tmp_path / "fleet-size").exists()) == (2, True, False)
    result = run_railplan("size", "case", "--months", 1, "--rent", 1000, "--threads", 1, cwd=tmp_path)
    advice = "add 3 wagons to make 7. After rent, this earns 93,000 more from 2027-04-01 to 2027-04-30."
    assert (result.returncode, advice in result.stdout) == (0, True)
    assert advice in (tmp_path / "fleet-size" / "fleet-size.html").read_text(encoding="utf-8")
