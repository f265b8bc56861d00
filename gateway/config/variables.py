"""`${NAME}`, `${NAME:-default}` and `${file:PATH}` in the configuration's values."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from gateway.core.errors import SettingError
from gateway.core.text import TextFileError, read_text

MAX_SECRET_SIZE = 16 * 1024
ENVIRONMENT_FILE = "environment"
MAX_ENVIRONMENT_SIZE = 64 * 1024
_ASSIGNMENT = re.compile(r"^[ \t]*(\w+)[ \t]*=(.*)", re.MULTILINE)
_REFERENCE = re.compile(r"\$(\$?)\{([^{}]*)\}")


def _unquoted(text: str) -> str:
    text = text.strip(" \t")
    if len(text) > 1 and text[0] in "'\"" and text[-1] == text[0]:
        return text[1:-1]
    return text


def _environment_file(directory: Path) -> Mapping[str, str]:
    """systemd hands this file to the service. Reading it here gives commands in a shell the same values."""
    path = directory / ENVIRONMENT_FILE
    if not (os.access(path, os.R_OK, effective_ids=True) and path.is_file()):
        return {}
    try:
        return {name: _unquoted(text) for name, text in _ASSIGNMENT.findall(read_text(path, MAX_ENVIRONMENT_SIZE))}
    except TextFileError as error:
        raise SettingError("", f"{path}: {error.problem}", error.remedy) from None


def expand(text: str, directory: Path, *, secret: bool) -> str:
    """`$${` stands for a literal `${`. Raises SettingError."""

    def resolve(match: re.Match[str]) -> str:
        escaped, reference = match.groups()
        if escaped:
            return match[0][1:]
        if reference.startswith("file:"):
            if not secret:
                raise SettingError("", "only a password can come from a file", "Write the value here, or use ${NAME}")
            try:
                return read_text(directory / reference.removeprefix("file:"), MAX_SECRET_SIZE).rstrip("\n")
            except TextFileError as error:
                raise SettingError("", error.problem, error.remedy) from None
        name, has_default, default = reference.partition(":-")
        variables = os.environ if name in os.environ else _environment_file(directory)
        if has_default:
            return variables.get(name) or default
        if name not in variables:
            raise SettingError("", f"the variable {name} is not set", f"Set it, or write ${{{name}:-default}}")
        return variables[name]

    return _REFERENCE.sub(resolve, text)
