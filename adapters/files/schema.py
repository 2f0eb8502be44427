"""The JSON Schema of a command file, for editors."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from tailrace.domain.commands.catalogue import COMMANDS


class _Plain(GenerateJsonSchema):
    """Defaults are held in cents, so showing them would mislead."""

    def default_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def command_definitions(ref_template: str = "#/$defs/{model}") -> dict[str, Any]:
    """`Command` is any one of the others."""
    kinds = [(kind, "validation") for kind in COMMANDS.values()]
    _, schema = models_json_schema(kinds, ref_template=ref_template, schema_generator=_Plain)  # type: ignore[arg-type]
    definitions: dict[str, Any] = schema["$defs"]
    for name, kind in COMMANDS.items():
        definition = definitions[kind.__name__]
        definition["title"] = name
        definition["properties"] = {"command": {"const": name}, **definition["properties"]}
        definition["required"] = ["command", *definition.get("required", [])]
    choices = [{"$ref": ref_template.format(model=kind.__name__)} for kind in COMMANDS.values()]
    return definitions | {"Command": {"anyOf": choices}}


def command_file_schema() -> dict[str, Any]:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A Tailrace command file",
        "type": "array",
        "items": {"$ref": "#/$defs/Command"},
        "$defs": command_definitions(),
    }
