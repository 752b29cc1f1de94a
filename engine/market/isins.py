"""International Securities Identification Numbers (ISO 6166)."""

import re

_SHAPE = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")


def check_digit(body: str) -> int:
    """Luhn's, over the first eleven characters, with the letters as 10 to 35."""
    digits = [int(digit) for digit in "".join(str(int(sign, 36)) for sign in body)][::-1]
    doubled = sum(sum(divmod(2 * digit, 10)) for digit in digits[::2])
    return -(doubled + sum(digits[1::2])) % 10


def has_wrong_check_digit(identifier: str) -> bool:
    """False for an identifier of another shape, such as a CUSIP."""
    is_isin = _SHAPE.fullmatch(identifier) is not None
    return is_isin and check_digit(identifier[:-1]) != int(identifier[-1])
