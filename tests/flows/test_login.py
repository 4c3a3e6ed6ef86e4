from railplan.flows.login import chosen_login, keep_login, login_file


def test_the_password_lasts_until_the_operator_gives_one_or_its_file_is_lost(tmp_path, monkeypatch):
    keep_login(tmp_path, first := chosen_login(tmp_path), "http://127.0.0.1:4200/api")
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "")  # as Compose passes a variable that is not set
    assert chosen_login(tmp_path) == first

    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", own := 'admin:a "b" \\c')
    keep_login(tmp_path, chosen_login(tmp_path), "http://127.0.0.1:4200/api")
    monkeypatch.delenv("PREFECT_SERVER_API_AUTH_STRING")
    assert chosen_login(tmp_path) == own

    login_file(tmp_path).write_text("cut sh")
    assert chosen_login(tmp_path) not in (first, own) and len(chosen_login(tmp_path)) == len(first) > 32
