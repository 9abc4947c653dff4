"""The least of an editor that `texkiln lsp` needs."""

import json
import subprocess
import time
from pathlib import Path
from typing import Any


class Editor:
    def __init__(self, program: Path, main: Path, root: Path | None = None) -> None:
        self.server = subprocess.Popen([program, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.version = 0
        folder = (root or main.parent).resolve()
        start = {"main": str(main), "trusted": True}
        options = {"rootUri": folder.as_uri(), "capabilities": {}, "initializationOptions": start}
        self.send({"id": 0, "method": "initialize", "params": options})
        self.send({"method": "initialized", "params": {}})
        self.view: str = self.receive("texkiln/ready")["url"]

    def send(self, message: dict[str, Any]) -> None:
        assert self.server.stdin
        body = json.dumps({"jsonrpc": "2.0"} | message).encode()
        self.server.stdin.write(f"Content-Length: {len(body)}\r\n\r\n".encode() + body)
        self.server.stdin.flush()

    def receive(self, method: str) -> Any:
        """The parameters of the next message of this method."""
        assert self.server.stdout
        while True:
            length = int(self.server.stdout.readline().split()[1])
            message = json.loads(self.server.stdout.read(length + len("\r\n")))
            if message.get("method") == method:
                return message["params"]

    def open(self, file: Path) -> None:
        document = {"uri": file.as_uri(), "languageId": "latex", "version": 0, "text": file.read_text()}
        self.send({"method": "textDocument/didOpen", "params": {"textDocument": document}})

    def type(self, file: Path, text: str) -> tuple[float, Any]:
        """Gives the file this text. Returns the seconds until its page exists, and where that is."""
        self.version += 1
        change = {"textDocument": {"uri": file.as_uri(), "version": self.version}, "contentChanges": [{"text": text}]}
        start = time.perf_counter()
        self.send({"method": "textDocument/didChange", "params": change})
        while (page := self.receive("texkiln/page"))["version"] != self.version:
            pass
        return time.perf_counter() - start, page

    def megabytes(self) -> float:
        """The proportional set size of the server and of all that works in its folders, on Linux."""
        total = 0
        for process in Path("/proc").glob("[0-9]*"):
            try:
                if process.name == str(self.server.pid) or b"TEXKILN_SOCKET=" in (process / "environ").read_bytes():
                    total += int((process / "smaps_rollup").read_text().split("Pss:")[1].split()[0])
            except (OSError, IndexError):
                continue
        return total / 1024

    def close(self) -> None:
        self.server.terminate()
        self.server.wait()
