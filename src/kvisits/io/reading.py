"""Telling what kind of file holds the tasks, and reading it."""

from typing import Any

from kvisits.io.files import Source, decode, located, parse_json, read_bytes
from kvisits.io.lists import parse_list
from kvisits.io.results import instance_from_json, instance_part
from kvisits.io.tasks import Tasks


def read_content(source: Source) -> Any:
    """The Tasks of a list, or the value in a JSON file."""
    data = read_bytes(source)
    with located(source):
        text = decode(data)
        return parse_json(text) if '"' in text else Tasks(parse_list(text, "deadline"))


def tasks_from(content: Any) -> Tasks:
    """The tasks in what `read_content` returned."""
    return content if isinstance(content, Tasks) else Tasks.of(instance_from_json(instance_part(content)))
