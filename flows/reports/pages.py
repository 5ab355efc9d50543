"""The templates of the self-contained pages. Every value is escaped unless marked."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from flows.reports.words import POLICY_WORDS
from flows.text.phrases import amount, counted, long_date, money, short_date


@cache
def _environment() -> Environment:
    loader = FileSystemLoader(Path(__file__).parent / "templates")
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(amount=amount, money=money, long_date=long_date, short_date=short_date, counted=counted)
    environment.globals["policy_words"] = POLICY_WORDS
    return environment


def template(name: str) -> Template:
    return _environment().get_template(name)


def render(path: Path, name: str, **values: object) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(template(name).generate(**values))
