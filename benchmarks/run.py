"""Prints the tables of docs/performance.md: python benchmarks/run.py [PART [NAME]]"""

import argparse
import os
import platform

import families
import fits
import generators
import imitations
import overheads
import peers
import release
import stores
import volumes

PARTS = {
    "peers": peers.report,
    "volumes": volumes.report,
    "families": families.report,
    "generators": generators.report,
    "imitations": imitations.report,
    "overheads": overheads.report,
    "stores": stores.report,
    "release": release.report,
    "fits": fits.report,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS, help="one table; by default all")
    parser.add_argument("name", nargs="?", default="", help="only the rows whose name holds this")
    chosen = parser.parse_args()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    for name, report in PARTS.items():
        if chosen.part in (None, name):
            report(chosen.name)
