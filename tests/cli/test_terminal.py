import pytest

from windowlib.cli.terminal import Terminal


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("cost has no rate; the cost is high.", "--cost has no rate; the cost is high."),
        ("Name it as risk_free.", "Name it as --risk-free."),
        ("Try max_weight=0.05, or solver='cvxpy'.", "Try --max-weight 0.05, or --solver cvxpy."),
        ("Change start= or end=.", "Change --start or --end."),
        ("With members='listed' (--members listed), all.", "With --members listed, all."),
        ("Pass --dayfirst (in Python, dayfirst=True or False).", "Pass --dayfirst."),
        ("cost.csv, lag/risk_free, max_weight.csv, my_risk_free, ticker=KO, 'end=1'", None),
        ("costs.csv ends at the start; --risk-free is fine.", None),
        ("start fund fell, and so did eta_scale.", None),
    ],
)
def test_a_message_names_flags_and_keeps_a_users_names(message, reworded):
    terminal = Terminal(["start fund", "eta_scale", "KO"])
    assert terminal.reworded(message) == (reworded or message)
