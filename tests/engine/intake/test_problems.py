import pickle

import pytest

from dashboard.pages.data.advice import ON_THE_PAGE, refusal_text
from engine.errors import InputError, in_words
from engine.intake.checking import check_file
from engine.intake.column_mappings import Options
from engine.intake.reviews import Review
from engine.problems import COMMAND_LINE, Advice, Code, Problem, Remedy

HEADER = "date,issuer,tenor,spread_bp,currency\n"


def refusal(text, **options):
    with pytest.raises(InputError) as error:
        check_file("a.csv", text.encode(), Options(**options))
    return error.value


def test_a_plain_message_is_kept_as_it_is():
    error = InputError("no {full} stop")
    assert str(error) == "no {full} stop"
    assert [problem.code for problem in error.problems] == [Code.UNCLASSIFIED]


def test_an_ambiguous_date_has_a_code_and_advice_for_each_reader():
    error = refusal(f"{HEADER}03/02/2024,Alpha,5Y,100,EUR")
    (problem,) = error.problems
    assert problem.code is Code.AMBIGUOUS_DATE
    assert problem.advice == (Advice(Remedy.GIVE_DATE_ORDER),)
    said = 'a.csv, row 2, column A (date): "03/02/2024" could be day first or month first'
    assert str(error) == f"{said}; give --date-order dmy, mdy or ymd."
    assert in_words(error.problems, ON_THE_PAGE) == f"{said}; choose the date order below."
    assert pickle.loads(pickle.dumps(error)).problems == error.problems


def test_an_ambiguity_behind_many_bad_rows_is_not_skipped():
    bad = "".join(f"2024-02-{day},Alpha,5Y,x,EUR\n" for day in range(10, 22))
    error = refusal(f"{HEADER}{bad}03/02/2024,Alpha,5Y,100,EUR", skip_bad=True)
    assert [problem.code for problem in error.problems] == [Code.AMBIGUOUS_DATE]


def test_a_cell_that_reads_like_advice_is_only_a_bad_row():
    text = f'{HEADER}2024-02-01,Alpha,5Y,100,EUR\n2024-02-02,Alpha,5Y,"x; give --y",EUR'
    checked = check_file("a.csv", text.encode(), Options(skip_bad=True))[0]
    assert (len(checked.frame), checked.skipped) == (1, 1)


@pytest.mark.parametrize("remedy", Remedy)
def test_both_readers_have_words_for_every_remedy(remedy):
    problem = Problem(Code.BAD_VALUE, "the {cause}").advise(remedy, "column", "1", "2")
    assert "the {cause}" in problem.sentence(COMMAND_LINE)
    assert "the {cause}" in problem.sentence(ON_THE_PAGE)
    assert "--" not in problem.sentence(ON_THE_PAGE)


def test_a_review_keeps_its_problems_and_an_earlier_one_still_opens():
    review = Review()
    review.refuse(refusal(f"{HEADER}03/02/2024,Alpha,5Y,100,EUR"))
    assert Review.model_validate_json(review.model_dump_json()) == review

    earlier = Review.model_validate_json("""{"error": "", "files": [
        {"error": "a.csv: no column for date. Use --set date=VALUE.", "parts": []},
        {"error": "", "parts": [{"place": "b.csv", "layout": "native table", "table": "curves",
            "counts": {}, "dates": "", "notes": ["a note"], "units": [], "preview": []}]}
    ]}""")
    assert refusal_text(earlier.files[0]).startswith("a.csv: no column for date.")
    assert earlier.parts[0].notes == ["a note"]
