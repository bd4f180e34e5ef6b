"""Backblaze B2, as far as rclone needs it for small files. A file that is removed is only hidden, and still kept."""

import hashlib
import json
import time
from dataclasses import dataclass
from urllib.parse import parse_qs, unquote, urlparse

from exchange import Reply, Request, json_reply

# The folder "later" may not be listed until this many seconds after the first try.
DELAY = 12
BUCKET = {"bucketId": "b", "bucketName": "bucket", "bucketType": "allPrivate"}


@dataclass
class Version:
    number: int
    name: str
    data: bytes

    def describe(self) -> dict[str, object]:
        return {
            "action": "upload",
            "contentLength": len(self.data),
            "contentSha1": hashlib.sha1(self.data).hexdigest(),
            "fileId": str(self.number),
            "fileName": self.name,
            "size": len(self.data),
            "uploadTimestamp": 1,
        }


versions: list[Version] = []
visible: dict[str, Version] = {}
first_tries: dict[str, float] = {}


def store(name: str, data: bytes) -> Reply:
    visible[name] = version = Version(len(versions), name, data)
    versions.append(version)
    return json_reply(version.describe())


def download(request: Request) -> Reply:
    number = parse_qs(urlparse(request.target).query).get("fileId")
    name = unquote(request.path.removeprefix("/file/bucket/"))
    version = versions[int(number[0])] if number else visible.get(name)
    if version is None:
        return json_reply({"status": 404, "code": "not_found"}, 404)
    about = {
        "X-Bz-Content-Sha1": hashlib.sha1(version.data).hexdigest(),
        "X-Bz-File-Id": str(version.number),
        "X-Bz-File-Name": version.name,
        "X-Bz-Upload-Timestamp": "1",
    }
    if wanted := request.headers["Range"]:
        first, last = (int(end) for end in wanted.removeprefix("bytes=").split("-"))
        about["Content-Range"] = f"bytes {first}-{last}/{len(version.data)}"
        return Reply(206, version.data[first : last + 1], about)
    return Reply(200, version.data, about)


def list_names(prefix: str) -> Reply:
    if "later" in prefix and time.monotonic() < first_tries.setdefault(prefix, time.monotonic()) + DELAY:
        return Reply(429, b'{"status": 429, "code": "too_many_requests"}', {"Retry-After": str(DELAY)})
    return json_reply({"files": [it.describe() for name, it in sorted(visible.items()) if name.startswith(prefix)]})


def serve(request: Request) -> Reply:
    home, call = "http://" + request.headers["Host"], request.path.rpartition("/")[2]
    if call == "b2_authorize_account":
        urls = {"apiUrl": home, "downloadUrl": home}
        return json_reply({**urls, "authorizationToken": "t", "apiInfo": {"storageApi": urls}})
    if call == "b2_versions":
        return Reply(200, "".join(f"{version.name}\n" for version in versions).encode())
    if call == "b2_upload":
        has_trailer = request.headers["X-Bz-Content-Sha1"] == "hex_digits_at_end"
        return store(unquote(request.headers["X-Bz-File-Name"]), request.body[: -40 if has_trailer else None])
    if request.method != "POST":
        return download(request)
    asked = json.loads(request.body)
    match call:
        case "b2_list_file_names":
            return list_names(asked.get("prefix", ""))
        case "b2_copy_file":
            return store(asked["fileName"], versions[int(asked["sourceFileId"])].data)
        case "b2_hide_file":
            return json_reply(visible.pop(asked["fileName"]).describe())
        case "b2_get_upload_url":
            return json_reply({"uploadUrl": f"{home}/b2api/b2_upload", "authorizationToken": "t"})
        case _:
            return json_reply({**BUCKET, "buckets": [BUCKET]})
