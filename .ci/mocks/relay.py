"""Stands before a real S3 or WebDAV server, and gives it the habit that a folder's name asks for."""

import http.client
import re
from collections import Counter

from exchange import Reply, Request

refused: Counter[str] = Counter()


def s3_error(status: int, code: str) -> Reply:
    return Reply(status, f"<Error><Code>{code}</Code><Message>says the mock</Message></Error>".encode())


def own_reply(request: Request) -> Reply | None:
    path, method = request.path, request.method
    is_copy = "x-amz-copy-source" in request.headers
    if "no-delete" in path and method == "DELETE":
        return s3_error(403, "AccessDenied")
    if "no-rename" in path and method == "MOVE" and re.search(r"\.new-\w+$", path):
        return Reply(403)
    if "no-write" in path and method == "PUT":
        return s3_error(403, "AccessDenied")
    if "archive" in path and (method == "GET" or is_copy):
        return s3_error(403, "InvalidObjectState")
    # Each folder such as "busy3" turns away its next three uploads. Looking at its file "again" starts that anew.
    if busy := re.match(r".*busy(\d+)[^/]*/", path):
        if path.endswith("/again"):
            del refused[busy[0]]
        elif method == "PUT" and not is_copy and refused[busy[0]] < int(busy[1]):
            refused[busy[0]] += 1
            return s3_error(503, "SlowDown")
    return None


def ignores_range(request: Request) -> bool:
    """A folder "few-ranges" honours only short ranges, so it passes a probe."""
    wanted = re.match(r"bytes=(\d+)-(\d+)", request.headers["Range"] or "")
    is_short = wanted is not None and int(wanted[2]) - int(wanted[1]) < 1000
    return "no-ranges" in request.path or ("few-ranges" in request.path and not is_short)


def pass_on(request: Request, port: int) -> Reply:
    if reply := own_reply(request):
        return reply
    dropped = {"expect", "transfer-encoding"} | ({"range"} if ignores_range(request) else set())
    headers = {name: value for name, value in request.headers.items() if name.lower() not in dropped}
    server = http.client.HTTPConnection("127.0.0.1", port)
    server.request(request.method, request.target, request.body, headers)
    answer = server.getresponse()
    kept = {name: value for name, value in answer.getheaders() if name.lower() not in dropped}
    return Reply(answer.status, answer.read(), kept)
