"""YAML as plain data, within the limits of a document."""

from typing import Any

from softdyno.errors import InputError, shorten
from softdyno.files.limits import MAX_NESTING, MAX_YAML_VALUES


def read_yaml(text: str) -> Any:
    """Mappings, lists and texts. Numbers stay text, and a value tagged !X becomes {"X": value}.

    It is built from the parser's events, so no tag can make an object, and no alias can grow.
    """
    import yaml

    open_lists: list[list[Any]] = [[]]
    tags: list[str | None] = []
    try:
        events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        for count, event in enumerate(events):
            line = event.start_mark.line + 1
            if count > MAX_YAML_VALUES or len(tags) > MAX_NESTING:
                raise InputError(
                    f"line {line}: the limits are {MAX_YAML_VALUES:,} values, nested "
                    f"{MAX_NESTING} deep. Save the file without the history of a run."
                )
            if isinstance(event, yaml.AliasEvent):
                raise InputError(f"line {line}: aliases are not read. Write the value out.")
            if isinstance(event, yaml.CollectionStartEvent):
                open_lists.append([])
                tags.append(event.tag)
            elif isinstance(event, yaml.ScalarEvent):
                open_lists[-1].append(_tagged(event.tag, event.value))
            elif isinstance(event, yaml.CollectionEndEvent):
                items = open_lists.pop()
                whole = _mapping(items, line) if isinstance(event, yaml.MappingEndEvent) else items
                open_lists[-1].append(_tagged(tags.pop(), whole))
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())[:300]}.") from None
    if len(open_lists[0]) != 1:
        raise InputError(f"the file holds {len(open_lists[0])} YAML documents, and needs one.")
    return open_lists[0][0]


def _tagged(tag: str | None, value: Any) -> Any:
    return {tag[1:]: value} if tag and tag.startswith("!") and tag != "!" else value


def _mapping(items: list[Any], line: int) -> dict[str, Any]:
    found = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str) or key in found:
            raise InputError(
                f"before line {line}: the key {shorten(key)} is no text, or is repeated."
            )
        found[key] = value
    return found
