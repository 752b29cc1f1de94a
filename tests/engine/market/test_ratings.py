import pytest

from engine.market.ratings import GRADES, rating_notch, rating_rank, short_term_notch

LETTERS = "AAA AA+ AA AA- A+ A A- BBB+ BBB BBB- BB+ BB BB- B+ B B- CCC+ CCC CCC- CC"
MOODYS = "Aaa Aa1 Aa2 Aa3 A1 A2 A3 Baa1 Baa2 Baa3 Ba1 Ba2 Ba3 B1 B2 B3 Caa1 Caa2 Caa3 Ca"


@pytest.mark.parametrize("scale", [LETTERS, MOODYS])
def test_the_agencies_share_one_scale(scale):
    assert [rating_notch(rating) for rating in scale.split()] == list(range(1, 21))
    grades = [GRADES[rating_rank(rating)] for rating in scale.split()]
    assert grades[:16] == [rating.rstrip("+-") for rating in LETTERS.split()[:16]]
    assert set(grades[16:]) == {"CCC to C"}


@pytest.mark.parametrize(
    ("rating", "notch"),
    [
        ("AA (high)", 2),
        ("BBB (low) (sf)", 10),
        ("(P)Baa1", 8),
        ("A− *-", 7),
        ("SD", 20),
        ("WR", None),
    ],
)
def test_marks_do_not_hide_the_notch(rating, notch):
    assert rating_notch(rating) == notch


def test_short_term_ratings_have_a_scale_of_their_own():
    ratings = ("A-1+", "P-2", "F3", "Not Prime", "A-")
    assert [short_term_notch(rating) for rating in ratings] == [1, 2, 3, 4, None]
    with pytest.raises(ValueError, match="not a rating"):
        rating_notch("P-2")
