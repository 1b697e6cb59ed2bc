"""moto's server, with writes as atomic as S3's: by itself it lets two racing conditional writes both succeed."""

import threading

from moto.s3.responses import S3Response
from moto.server import main

lock = threading.Lock()
respond = S3Response._key_response


def respond_in_turn(self, request, *rest):
    if request.method not in ("PUT", "POST") or not {"If-None-Match", "If-Match"} & set(request.headers.keys()):
        return respond(self, request, *rest)
    with lock:
        return respond(self, request, *rest)


S3Response._key_response = respond_in_turn
main()
