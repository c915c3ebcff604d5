"""Hashes and counts in a pool of threads."""

import hashlib
import sys
from concurrent.futures import ThreadPoolExecutor


def job(number):
    digest = hashlib.sha256(str(number).encode() * 5000).digest()
    return digest[0] + sum(range(2000))


with ThreadPoolExecutor(4) as pool:
    print(sum(pool.map(job, range(int(sys.argv[1]) * 400))))
