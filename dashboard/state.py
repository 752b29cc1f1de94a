"""View state lives in the URL. A malformed value falls back to its default, with a notice."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Annotated, Any, TypeVar, get_origin

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from engine.errors import quoted
from engine.market.tenors import parse_tenor

Query = Mapping[str, Sequence[str]]
Day = Annotated[date, Field(ge=date(1901, 1, 1), le=date(2199, 1, 1))]
Tenor = Annotated[str, AfterValidator(lambda text: str(parse_tenor(text)))]
Search = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$"), AfterValidator(str.strip)]
Id = Annotated[int, Field(ge=0, lt=2**31)]


class State(BaseModel, frozen=True, allow_inf_nan=False):
    """What every page accepts. A tab adds its own fields; a tuple is a repeated parameter."""

    asof: Day | None = None
    revision: Id | None = None


_S = TypeVar("_S", bound=State)


def parse_state(model: type[_S], query: Query) -> tuple[_S, list[str]]:
    given: dict[str, Any] = {
        name: query[name] if get_origin(field.annotation) is tuple else query[name][-1]
        for name, field in model.model_fields.items()
        # An emptied field stays empty if it is a text; any other returns to its default.
        if query.get(name) and (query[name][-1].strip() or field.annotation == str | None)
    }
    try:
        return model.model_validate(given), []
    except ValidationError as error:
        wrong = dict.fromkeys(str(detail["loc"][0]) for detail in error.errors())
    notices = [
        f"The link gives {name} as {quoted(query[name][-1])}, which is not valid; the default is "
        "used."
        for name in wrong
    ]
    return model.model_validate({n: v for n, v in given.items() if n not in wrong}), notices
