"""Serves all the mocks on one port of 127.0.0.1: serve.py PORT S3_PORT WEBDAV_PORT"""

import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import b2
import oauth
import relay
from exchange import Reply, Request

PORT, S3_PORT, WEBDAV_PORT = (int(word) for word in sys.argv[1:])


def route(request: Request) -> Reply:
    match request.path.split("/")[1]:
        case "b2api" | "file":
            return b2.serve(request)
        case "oauth":
            return oauth.serve(request)
        case "dav":
            return relay.pass_on(request, WEBDAV_PORT)
        case _:
            return relay.pass_on(request, S3_PORT)


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def answer(self) -> None:
        length = int(self.headers["Content-Length"] or 0)
        body = self.rfile.read(length)
        if len(body) < length:
            self.close_connection = True
            return
        reply = route(Request(self.command, self.path, self.headers, body))
        self.send_response_only(reply.status)
        for name, value in {"Content-Length": str(len(reply.body)), **reply.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(reply.body)

    do_COPY = do_DELETE = do_GET = do_HEAD = do_MKCOL = do_MOVE = do_POST = do_PROPFIND = do_PUT = answer


class Server(ThreadingHTTPServer):
    request_queue_size = 128


Server(("127.0.0.1", PORT), Handler).serve_forever()
