"""Print the tests that a JUnit report shows as skipped for want of a package, for pytest."""

import sys
from xml.etree import ElementTree

report, package = sys.argv[1:]
for case in ElementTree.parse(report).iter("testcase"):
    skipped = case.find("skipped")
    if skipped is not None and package in f"{skipped.get('message')} {skipped.text}":
        # A module that was skipped whole has its name in place of a test's.
        module, name = case.attrib["classname"], case.attrib["name"]
        path = (module or name).replace(".", "/") + ".py"
        print(f"{path}::{name}" if module else path)
