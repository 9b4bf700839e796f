"""Finding scenario files, and reading them however they were saved."""

import os
import re
from pathlib import Path
from typing import Any

from steadysim._errors import InputError

SCHEMA = 1
_MAX_BYTES = 1 << 20


class ScenarioError(InputError):
    """A fault in a scenario file. Its message names keys, not flags."""


def bundled() -> dict[str, Path]:
    import steadysim.scenarios

    folder = Path(steadysim.scenarios.__file__).parent
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda one: one.stem)}


def locate(text: str, folder: Path = Path()) -> Path | None:
    """The scenario that `text` names, or None if it is neither a TOML path nor a bundled name."""
    if not text.lower().endswith(".toml"):
        return bundled().get(text)
    path, given = folder / text, Path(text)
    if os.path.exists(path):
        return path
    if given.parent == Path("scenarios") and given.stem in bundled():
        return bundled()[given.stem]
    raise ScenarioError(
        f"There is no file {str(path)!r}. The bundled scenarios are: {', '.join(bundled())}."
    )


def read(path: Path) -> dict[str, Any]:
    """The file's keys, once its schema is known to be one that we can read."""
    import tomllib

    text = read_text(path)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        unquoted = re.search(r"(?m)^[\w .]+= *(\d[\d.]*%|(?!true|false|inf|nan)[A-Za-z])", text)
        advice = ' Text needs quotes, as in precision = "5%".' * bool(unquoted)
        raise ScenarioError(f"{path} is not valid TOML: {error}.{advice}") from None
    schema = document.pop("schema", SCHEMA)
    if type(schema) is not int or schema < 1:
        raise ScenarioError(f"{path}: schema must be a whole number from 1, not {schema!r}.")
    if schema > SCHEMA:
        raise ScenarioError(
            f"{path} has schema = {schema}, but this steadysim reads schema {SCHEMA}. Upgrade it."
        )
    return document


def read_text(path: Path) -> str:
    """A scenario, or a small file that it names, with plain line ends."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"Cannot read {str(path)!r}: {error.strerror}.") from None
    if len(content) > _MAX_BYTES:
        raise ScenarioError(f"{path} is over 1 MiB, which is too large for a scenario.")
    return _decoded(content, path)


def _decoded(content: bytes, path: Path) -> str:
    from json import detect_encoding

    encoding = detect_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ScenarioError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
