"""The version, apart from the package's front door so that every floor can import it."""

VERSION = "0.2.0"
