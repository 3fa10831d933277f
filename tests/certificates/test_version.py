"""The package's version tells which format it writes."""

import json

import verirange as vr


def test_the_version_of_the_package_follows_that_of_the_format():
    written = json.loads(vr.rank([[1]]).certificate.to_bytes())
    assert vr.__version__ == f"0.{written['version']}.0"
