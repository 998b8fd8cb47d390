"""Provides a fast JSON response for documents that are large or often requested."""

import orjson
from fastapi import Response


class DocumentResponse(Response):
    """Sends a document as JSON without validating it, which would cost more than planning it."""

    media_type = "application/json"

    def render(self, content: object) -> bytes:
        return orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)
