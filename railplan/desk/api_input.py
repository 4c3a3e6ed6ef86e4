"""What a program sends to the API: nothing that its operation would pass over, and a file of any content type.

FastAPI ignores what it does not know, so a misspelt filter would give the whole month. What an operation knows is
taken from the published schema.
"""

import json
import tempfile
from collections import Counter
from collections.abc import AsyncIterator, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Annotated, Any, BinaryIO, cast

from fastapi import Depends, HTTPException, Request
from starlette.datastructures import UploadFile

from railplan.model.messages import LANGUAGES, printable, say
from railplan.model.problems import InputError, Problem
from railplan.record.desk.cases import Upload

_FILE, _JSON = "application/octet-stream", "application/json"
FILE_BODY = {"requestBody": {"content": {_FILE: {"schema": {"type": "string", "format": "binary"}}}}}

# Any other blank, such as a wagon's number that a program failed to fill in, would widen the request to all wagons.
_MAY_BE_BLANK = ("expected", "label", "note")
_MOST_FAULTS = 20

Given = Sequence[tuple[str, Any]]


async def refuse_strays(request: Request) -> None:
    schema = request.app.openapi()
    operation = schema["paths"][request.scope["route"].path][request.method.lower()]
    parameters = [one["name"] for one in operation.get("parameters", ()) if one["in"] == "query"]
    content = operation.get("requestBody", {}).get("content", {})
    fields = _fields(content.get(_JSON, {}).get("schema", {}), schema["components"]["schemas"])
    in_address = [(name, value) for name, value in request.query_params.multi_items() if name != "lang"]
    faults = [*islice(_faults(in_address, "parameter", parameters, fields), _MOST_FAULTS)]
    if (asked := request.query_params.getlist("lang")) and (len(asked) > 1 or asked[0] not in LANGUAGES):
        faults.append(say("desk_faults.not_one_of", name="lang", known=LANGUAGES))
    if _FILE not in content and (body := await request.body()).strip():
        if (in_body := _pairs(body) if "json" in _content_type(request) else None) is None:
            faults.append(say("desk_faults.not_json" if fields else "desk_faults.needless_body"))
        faults += islice(_faults(in_body or (), "field", fields, parameters), _MOST_FAULTS)
    if faults:
        raise InputError(map(Problem, faults))


def _fields(body: dict[str, Any], models: dict[str, Any]) -> list[str]:
    named = (one["$ref"].rpartition("/")[2] for one in (body, *body.get("anyOf", ())) if "$ref" in one)
    return [field for name in named for field in models[name]["properties"]]


def _pairs(body: bytes) -> Given | None:
    """The fields of a JSON object, with those that are repeated. None for anything else."""
    try:
        content = json.loads(body, object_pairs_hook=tuple)
    except (ValueError, RecursionError):
        return None
    return () if content is None else content if isinstance(content, tuple) else None


def _faults(given: Given, kind: str, known: Sequence[str], known_elsewhere: Sequence[str]) -> Iterator[str]:
    blank = {name for name, value in given if isinstance(value, str) and not value.strip()}
    for name, count in Counter(name for name, _ in given).items():
        shown = printable(name[:100])
        if name in known_elsewhere:
            yield say(f"desk_faults.misplaced_{kind}", name=shown)
        elif name not in known:
            nearest = get_close_matches(shown.lower(), known, 1, cutoff=0)
            hint = (
                say("desk_faults.nearest", name=nearest[0], known=known) if nearest else say("desk_faults.takes_none")
            )
            yield say(f"desk_faults.unknown_{kind}", name=shown, hint=hint)
        elif count > 1:
            yield say("desk_faults.repeated", name=name)
        elif name in blank and name not in _MAY_BE_BLANK:
            yield say("desk_faults.blank", name=name)


def _content_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


async def _sent_file(request: Request) -> AsyncIterator[Upload]:
    """The one file of a form, under its own name. Any other body is itself the file, and has no name."""
    if _content_type(request) == "multipart/form-data":
        async with request.form() as form:
            parts = form.multi_items()
            if len(parts) != 1 or not isinstance(part := parts[0][1], UploadFile):
                raise InputError(say("desk_faults.one_file", parts=[printable(name[:100]) for name in form] or "—"))
            if (part.size or 0) > request.app.state.desk.setup.upload_bytes:
                raise HTTPException(413)
            yield Upload(part.filename or "", part.file)
        return
    with tempfile.TemporaryFile() as file:
        async for chunk in request.stream():
            file.write(chunk)
        file.seek(0)
        yield Upload("", cast(BinaryIO, file))  # on Windows it is a wrapper with the same methods


SentFile = Annotated[Upload, Depends(_sent_file)]
