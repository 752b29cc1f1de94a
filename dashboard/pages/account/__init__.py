"""A person's own password and API tokens."""

from typing import Any

from dashboard.access.rights import LOCAL, current_person
from dashboard.page import Page
from dashboard.view import View


def _heading(_view: View[Any]) -> tuple[str, str]:
    person = current_person()
    return "Account", "No sign-in is needed" if person == LOCAL else f"{person.name}, {person.role}"


PAGES = [Page(package=__name__, path="/account", title="Account", order=830, heading=_heading)]
