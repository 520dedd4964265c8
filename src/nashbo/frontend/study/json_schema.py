"""Writing the JSON Schema so that it takes what the validator takes."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

NULL: dict[str, Any] = {"type": "null"}
EMPTY: dict[str, Any] = {"maxProperties": 0}
_YES = ["yes", "on", "true", "y", "t", "1"]
_NO = ["no", "off", "false", "n", "f", "0"]
_KEYWORDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


def _spellings(words: list[str]) -> list[Any]:
    return list(dict.fromkeys(case for w in words for case in (w, w.title(), w.upper())))


def given(*keys: str, **others: Any) -> dict[str, Any]:
    """Return a schema in which `keys` are required and not null, and `others` map to schemas."""
    return {"required": [*keys], "properties": {key: {"not": NULL} for key in keys} | others}


def _mended(node: Any) -> Any:
    """Return the schema with bounds under their standard names, and numbers allowed in quotes.
    Pydantic leaves a bound that follows a validator as `ge` or the like, and omits the quotes."""
    if isinstance(node, list):
        return [_mended(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {_KEYWORDS.get(key, key): _mended(value) for key, value in node.items()}
    if (kind := node.get("type")) in ("integer", "number"):
        is_positive = node.get("minimum", 0) > 0 or "exclusiveMinimum" in node
        sign = "[+]?" if "minimum" in node or is_positive else "[-+]?"
        digits = r"\d+(\.0*)?" if kind == "integer" else r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
        nonzero = "(?=[0.]*[1-9])" if is_positive else ""
        node |= {"type": [kind, "string"], "pattern": f"^{sign}{nonzero}{digits}$"}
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
