import sys

from qoe_gym.evaluation import progress


def test_a_log_gets_a_whole_line_now_and_then(capsys, monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now_s[0])
    with progress.progress_bar(desc="work", total=100, mininterval=0, miniters=1) as bar:
        for second in range(1, 101):
            now_s[0] = second
            bar.update()
            bar.set_postfix(score=second)
    out, err = capsys.readouterr()
    assert out == "" and "\r" not in err and err.isascii()
    assert [line.split()[2] for line in err.splitlines()] == [
        f"{done}/100" for done in (0, 30, 60, 90, 100)
    ]
    assert "score=100" in err


def test_a_terminal_gets_a_bar_and_disable_silences_both(capsys, monkeypatch):
    assert list(progress.progress_bar(range(3), disable=True)) == [0, 1, 2]
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert list(progress.progress_bar(range(3))) == [0, 1, 2]
    assert "\r100%|" in capsys.readouterr().err
