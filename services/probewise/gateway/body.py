"""Reading a request's body within its limits."""

import codecs
import io
import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import SpooledTemporaryFile

from flask import request
from gunicorn.http.errors import ParseException
from werkzeug.exceptions import ClientDisconnected, RequestEntityTooLarge
from werkzeug.formparser import FormDataParser

from probewise.contracts.problem import Problem
from probewise.gateway import strict_json
from probewise.gateway.context import context
from probewise.gateway.responses import JSON, refusal

MAX_PARTS = 1000
LARGE_BODY = 2**20
# Parsed, a body takes several times its size. Large ones take turns, which bounds a process's memory.
LARGE_AT_ONCE = 2
TURN_SECONDS = 45
# A workbook is a zip archive, and may be large once it is opened.
_ZIP = b"PK\x03\x04"
_turns = threading.BoundedSemaphore(LARGE_AT_ONCE)


@contextmanager
def read_body(limit: int, setting: str = "") -> Iterator[bytes]:
    """The body, unzipped. Do all work on it inside the block. `setting` names what raises the limit."""
    encoding = (request.content_encoding or "identity").strip().lower()
    if encoding not in ("identity", "gzip", "x-gzip"):
        raise refusal(415, f"Content-Encoding {encoding!r} is not supported. Use gzip, or none.")
    where = f" ({setting})" if setting else ""
    too_large = refusal(
        413, f"The body is larger than the limit of {limit:,} bytes{where}, as sent or unzipped."
    )
    if (request.content_length or 0) > limit:
        raise too_large
    with ExitStack() as stack:
        # A large body waits on disk until it is whole, so a slow sender holds neither memory nor a turn.
        spool = stack.enter_context(SpooledTemporaryFile(LARGE_BODY, dir=str(context().settings.data_dir)))
        try:
            for chunk in _received(limit, too_large):
                spool.write(chunk)
            spool.seek(0)
        except OSError as error:
            raise refusal(503, f"The gateway cannot keep so large a body now: {error.strerror}.") from None
        chunks = iter(lambda: spool.read(LARGE_BODY), b"")
        body, has_turn = io.BytesIO(), False
        for chunk in chunks if encoding == "identity" else _unzipped(chunks):
            body.write(chunk)
            if body.tell() > limit:
                raise too_large
            if not has_turn and (body.tell() > LARGE_BODY or _ZIP in chunk):
                if not (has_turn := _turns.acquire(timeout=TURN_SECONDS)):
                    raise refusal(503, "The gateway is busy with other large requests. Send this one again.")
                stack.callback(_turns.release)
        yield body.getvalue()


def _received(limit: int, too_large: Problem) -> Iterator[bytes]:
    size = 0
    try:
        while chunk := request.stream.read(65536):
            size += len(chunk)
            if size > limit:
                raise too_large
            yield chunk
    except (OSError, ClientDisconnected, ParseException):
        raise refusal(400, "The body stalled, broke off or has malformed chunks.") from None
    # Half a point file would still give a result.
    if size < (request.content_length or 0):
        raise refusal(400, f"The body broke off after {size:,} of {request.content_length:,} bytes.")


def _unzipped(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Inflate a piece at a time, so that a small body cannot grow past the limit unseen."""
    member = zlib.decompressobj(wbits=31)
    try:
        for chunk in chunks:
            while chunk:
                if member.eof:
                    member = zlib.decompressobj(wbits=31)
                yield member.decompress(chunk, LARGE_BODY)
                chunk = member.unused_data if member.eof else member.unconsumed_tail
    except zlib.error as error:
        raise refusal(400, f"The body is not gzip, as Content-Encoding says it is ({error}).") from None
    if not member.eof:
        raise refusal(400, "The gzip body ends early.")


def is_json() -> bool:
    return request.mimetype == JSON or request.mimetype.endswith("+json")


def parse_json(body: bytes) -> object:
    """JSON in UTF-8, or in what its byte order mark or charset says: Windows tools write those."""
    if not is_json():
        raise refusal(415, f"Send JSON with Content-Type: {JSON}, not {request.mimetype or 'none'}.")
    charset = request.mimetype_params.get("charset", "utf-8").lower()
    if body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        charset = "utf-16"
    if charset not in ("utf-8", "utf8", "us-ascii"):
        if charset not in ("utf-16", "utf-16le", "utf-16be", "iso-8859-1", "windows-1252"):
            raise refusal(415, f"The charset {charset!r} is not supported. Send JSON in UTF-8.")
        try:
            body = body.decode(charset).encode()
        except UnicodeError:
            raise refusal(400, f"The body is not valid {charset}.") from None
    return strict_json.loads(body.removeprefix(codecs.BOM_UTF8))


def parse_form(body: bytes) -> tuple[list[tuple[str, str, bytes]], list[tuple[str, str]]]:
    """The files (name, media type, content) and the fields of a multipart form."""
    parser = FormDataParser(lambda *_, **__: io.BytesIO(), max_form_parts=MAX_PARTS, silent=False)
    try:
        _, fields, files = parser.parse(
            io.BytesIO(body), request.mimetype, len(body), request.mimetype_params
        )
    except RequestEntityTooLarge:
        raise refusal(413, f"The form has more than the limit of {MAX_PARTS} files and fields.") from None
    except ValueError as error:
        raise refusal(400, f"The body is not a multipart form: {error}.") from None
    parts = [(file.filename or "", file.mimetype, file.read()) for _, file in files.items(multi=True)]
    # A browser sends an empty, nameless part for a file input that was left empty.
    return [part for part in parts if part[0] or part[2]], list(fields.items(multi=True))
