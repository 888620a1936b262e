import pandas as pd

from windowlib.show import intervals

GAINS = pd.DataFrame(
    [
        ("Explored", "a", "mix", 0.3, 0.1, 0.5),
        ("Explored", "b", "mix", 0.1, -0.1, 0.3),
        ("Explored", "c", "mix", -0.4, -0.6, -0.2),
        ("Held out", "d", "mix", -0.001, -0.2, 0.2),
    ],
    columns=["markets", "market", "against", "gain", "low", "high"],
).set_index(["markets", "market", "against"])


def test_the_groups_of_markets_are_counted_apart():
    words = intervals.summary(GAINS, "against").loc["mix"]
    assert words["Explored"].tolist() == ["2 of 3", "1 : 1", "+0.10"]
    assert words["Held out"].tolist() == ["0 of 1", "0 : 0", "+0.00"]


def test_a_dot_is_filled_where_its_interval_misses_zero():
    in_sample, _ = intervals.strips(GAINS, "against", "", "gain").axes
    significant, not_significant, _ = in_sample.collections
    assert significant.get_offsets()[:, 0].tolist() == [0.3, -0.4]
    assert not_significant.get_offsets()[:, 0].tolist() == [0.1]
    assert in_sample.get_title("left") == "Explored (3 markets)"
