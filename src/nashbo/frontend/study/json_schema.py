"""Writing the JSON Schema so that it takes what the validator takes."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

NULL: dict[str, Any] = {"type": "null"}
EMPTY: dict[str, Any] = {"maxProperties": 0}
_YES, _NO = ["yes", "on", "true", "y", "t", "1"], ["no", "off", "false", "n", "f", "0"]
_KEYWORDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


def _spellings(words: list[str]) -> list[Any]:
    return list(dict.fromkeys(case for w in words for case in (w, w.title(), w.upper())))


def given(*keys: str, **others: Any) -> dict[str, Any]:
    """These keys have values, and the others keep to their schemas."""
    return {"required": [*keys], "properties": {key: {"not": NULL} for key in keys} | others}


def _mended(node: Any) -> Any:
    """Pydantic leaves a bound that follows a validator under its own name, and has no word for a
    number in quotes or for `yes`."""
    if isinstance(node, list):
        return [_mended(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {_KEYWORDS.get(key, key): _mended(value) for key, value in node.items()}
    if (kind := node.get("type")) in ("integer", "number"):
        is_positive = node.get("minimum", 0) > 0 or "exclusiveMinimum" in node
        sign = "[+]?" if "minimum" in node or is_positive else "[-+]?"
        digits = r"\d+(\.0*)?" if kind == "integer" else r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
        node |= {
            "type": [kind, "string"],
            "pattern": f"^{sign}{'(?=[0.]*[1-9])' * is_positive}{digits}$",
        }
    return node


class AsValidated(GenerateJsonSchema):
    def generate(self, *arguments: Any, **keywords: Any) -> Any:
        return _mended(super().generate(*arguments, **keywords))

    def bool_schema(self, schema: Any) -> Any:
        if schema.get("strict"):
            return super().bool_schema(schema)
        return {"enum": [True, 1, *_spellings(_YES), False, 0, *_spellings(_NO)]}

    def dict_schema(self, schema: Any) -> Any:
        mapping = super().dict_schema(schema)
        return mapping | ({"additionalProperties": False} if "patternProperties" in mapping else {})
