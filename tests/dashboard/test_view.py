import pytest

from dashboard.view import NoData


def test_a_lack_is_found_once_for_each_date_that_it_may_name(desk):
    asked = []

    def message(asof):
        view = desk.site.visit(f"/spreads?asof={asof}").view

        def search():
            asked.append(asof)
            raise view.nothing("quotes", "bonds")

        with pytest.raises(NoData) as caught:
            view.cached(search, "key")
        return str(caught.value), caught.value.tables

    for asof in ("2025-01-02", "2025-01-02", "2025-01-03"):
        assert message(asof) == (f"There are no quotes on or before {asof}.", ("bonds",))
    assert asked == ["2025-01-02", "2025-01-03"]
