#!/usr/bin/env python3
"""Starts a memcached on the loopback address, and races increments of a key that keeps being deleted.

An increment that may create its key must never fail.
"""

import argparse
import getpass
import signal
import socket
import struct
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

CLIENTS = 4
INCREMENT, DELETE = 5, 4
HEADER = struct.Struct(">BBHBBHIIQ")
KEY = b"n"


def connect(port: int) -> socket.socket:
    for _ in range(300):
        try:
            return socket.create_connection(("127.0.0.1", port), 30)
        except OSError:
            time.sleep(0.03)
    sys.exit("the server did not start")


def failed_increments(connection: socket.socket, number: int) -> int:
    link = connection.makefile("rwb")

    def request(operation: int, extra: bytes = b"") -> int:
        link.write(HEADER.pack(0x80, operation, len(KEY), len(extra), 0, 0, len(KEY + extra), 0, 0) + extra + KEY)
        link.flush()
        *_, status, length, _, _ = HEADER.unpack(link.read(HEADER.size))
        link.read(length)
        return int(status)

    failures = 0
    for step in range(100):
        failures += request(INCREMENT, struct.pack(">QQI", 1, 0, 0)) != 0
        if step % CLIENTS == number:
            request(DELETE)
    return failures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("memcached")
    parser.add_argument("--unchecked", action="store_true", help="pass even if an increment fails")
    arguments = parser.parse_args()
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    options = ["-l", "127.0.0.1", "-p", str(port), "-U", "0", "-t", str(CLIENTS), "-u", getpass.getuser()]
    server = subprocess.Popen([arguments.memcached, *options])
    try:
        connections = [connect(port) for _ in range(CLIENTS)]
        with ThreadPoolExecutor(CLIENTS) as clients:
            failures = sum(clients.map(failed_increments, connections, range(CLIENTS)))
    finally:
        server.send_signal(signal.SIGINT)
        server.wait(30)
    if failures and not arguments.unchecked:
        sys.exit(f"{failures} increments failed")


if __name__ == "__main__":
    main()
