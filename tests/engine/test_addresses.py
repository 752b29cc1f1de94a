from urllib.parse import urlencode

from hypothesis import given, settings
from hypothesis import strategies as st

from engine.addresses import address

TEXTS = st.text("a1:._-~ &=/%é\n", max_size=4)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.dictionaries(TEXTS.filter(bool), TEXTS | st.integers() | st.lists(TEXTS), min_size=1))
def test_an_address_is_as_the_standard_library_writes_it(query):
    assert address("/page", **query) == f"/page?{urlencode(query, doseq=True)}"
