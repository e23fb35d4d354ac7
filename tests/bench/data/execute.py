"""Runs the SQL on standard input against the SQLite file that is named."""

import sqlite3
import sys

database = sqlite3.connect(sys.argv[1])
database.execute("PRAGMA cache_size = -500000")
database.executescript(sys.stdin.read())
database.close()
