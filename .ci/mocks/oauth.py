"""An empty drive whose refresh tokens are good for one use. rclone's HiDrive back end can be pointed at it."""

import time
from urllib.parse import parse_qs

from exchange import Reply, Request, json_reply

spent: list[str] = []


def serve(request: Request) -> Reply:
    if request.path == "/oauth/spent":
        return Reply(200, "".join(f"{token}\n" for token in spent).encode())
    if request.path != "/oauth/token":
        return json_reply({"type": "dir", "name": "empty", "nmembers": 0, "members": []})
    token = parse_qs(request.body.decode())["refresh_token"][0]
    spent.append(token)
    # Time enough for a second rclone to send it too.
    time.sleep(1)
    if spent.count(token) > 1:
        return json_reply({"error": "invalid_grant"}, 400)
    return json_reply({"access_token": "good", "refresh_token": f"after-{token}", "expires_in": 3600})
