"""Starts memcached on a free loopback port, behind a prefix command, and gives it a bounded load.

Usage: memcached_load.py SCALE [PREFIX...]. Exits with the server's status.
"""

import os
import pwd
import re
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BATCH = 50


def client(port, name, batches):
    total = 0
    with socket.create_connection(("127.0.0.1", port), timeout=60) as connection:
        replies = connection.makefile("rb")
        for batch in range(batches):
            keys = [f"{name}-{(batch * BATCH + at) % 2000}" for at in range(BATCH)]
            connection.sendall("".join(f"set {key} 0 0 2\r\n40\r\nincr {key} 2\r\n" for key in keys).encode())
            for _ in keys:
                assert replies.readline() == b"STORED\r\n"
                total += int(replies.readline())
    return total


def port_in(path):
    for _ in range(12000):
        if path.exists():
            return int(re.search(r"TCP INET: (\d+)", path.read_text())[1])
        time.sleep(0.005)
    raise TimeoutError("memcached did not start")


with tempfile.TemporaryDirectory() as directory:
    ports = Path(directory, "ports")
    command = ["memcached", "-u", pwd.getpwuid(os.getuid()).pw_name, "-l", "127.0.0.1", "-p", "-1", "-U", "0", "-t4"]
    server = subprocess.Popen(sys.argv[2:] + command, env={**os.environ, "MEMCACHED_PORT_FILENAME": str(ports)})
    try:
        port = port_in(ports)
        with ThreadPoolExecutor(4) as pool:
            print(list(pool.map(lambda name: client(port, name, int(sys.argv[1]) * 20), range(4))), flush=True)
    finally:
        server.terminate()
    sys.exit(server.wait(60))
