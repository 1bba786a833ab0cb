"""Runs a command while a name server on loopback answers that every name is 127.0.0.1."""

import socket
import struct
import subprocess
import sys
import threading

HEADER_BYTES = 12
TYPE_A = 1


def answer(query: bytes) -> bytes:
    """The reply to a query with one question, laid out as in RFC 1035, section 4.1."""
    name_end = query.index(0, HEADER_BYTES) + 1
    (kind,) = struct.unpack_from("!H", query, name_end)
    question = query[HEADER_BYTES : name_end + 4]
    # A record's name is a pointer to the question's.
    record = struct.pack("!HHHIH", 0xC000 + HEADER_BYTES, TYPE_A, 1, 60, 4) + socket.inet_aton("127.0.0.1")
    records = [record] if kind == TYPE_A else []
    header = query[:2] + struct.pack("!5H", 0x8180, 1, len(records), 0, 0)
    return header + question + b"".join(records)


def serve(server: socket.socket) -> None:
    while True:
        query, client = server.recvfrom(512)
        server.sendto(answer(query), client)


if __name__ == "__main__":
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    listener.bind(("127.0.0.1", 53))
    threading.Thread(target=serve, args=(listener,), daemon=True).start()
    sys.exit(subprocess.call(sys.argv[1:]))
