import pytest

from dashboard.components.figures import to_digits


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (250.0, "250"),
        (12345.6, "12,346"),
        (-0.09996, "−0.1"),
        (4.5249e-5, "0.0000452"),
        (1.234e-12, "1.23e−12"),
    ],
)
def test_significant_digits_are_written_out(value, text):
    assert to_digits(value, 3) == text
