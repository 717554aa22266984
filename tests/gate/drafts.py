"""Edits of the delivery sample as text, the command in this process, and git."""

import json
import re
import subprocess
from functools import cache

from typer.testing import CliRunner

from mbsa.cli.app import create_app

GPS, CAMERA, MOTOR = "_RAIfm7vqiTQJVcnosPhdLg", "_Fill0rNcLAmPTvmB-g7Pxw", "_Sp0glkqN1SQx28hDAh_HrQ"
R1, R2 = "_UFveG0QfcKKDNMTAwMf8ug", "_KT0I1wg5mvt_myn0t8ijSw"
AIRFRAME, LANDING, SEARCH = "_ZmVRrrKye5XbuJwll_xaog", "_mux1X5OCV9IsCGt9DeWtiA", "_UX9GOfKFRaHUvQ993UsvyA"


class Draft:
    def __init__(self, path):
        self.path = path

    def replace(self, old, new):
        text = self.path.read_text()
        assert old in text
        self.path.write_text(text.replace(old, new))
        return self

    def delete_lines(self, *marks):
        lines = self.path.read_text().splitlines(keepends=True)
        kept = [line for line in lines if not any(mark in line for mark in marks)]
        assert len(kept) < len(lines)
        self.path.write_text("".join(kept))
        return self

    def gps_rate(self, rate):
        rated = r'(base_Class="_ZWwS2cDUTjGGYqKH0QIQ8w" failureRate=")[^"]*'
        self.path.write_text(re.sub(rated, rf"\g<1>{rate}", self.path.read_text()))
        return self

    def two_imus(self):
        for bound in ("_BswKzpL7kYI_-HW1KXtQZw", "_vutGkW0q9_6aA4SC2RVvaw"):
            self.replace(f'{bound}" value="3"', f'{bound}" value="2"')
        return self

    def link(self, kind, client, supplier):
        link = f'<packagedElement xmi:type="uml:Abstraction" xmi:id="link" client="{client}" supplier="{supplier}"/>'
        self.replace("</uml:Model>", f"{link}</uml:Model>")
        return self.replace(
            "</xmi:XMI>", f'<Requirements:{kind} xmi:id="mark" base_Abstraction="link"/></xmi:XMI>'
        )

    def settings(self, text):
        self.path.with_name("mbsa.toml").write_text(text)
        return self

    def waive(self, requirement, more="", expires="2999-01-01"):
        terms = f'requirement = "{requirement}"\nreason = "New receiver on order"\nexpires = {expires}\n'
        return self.settings(f"[[waivers]]\n{terms}{more}\n")


_app = cache(create_app)


def mbsa(*arguments):
    return CliRunner().invoke(_app(), list(map(str, arguments)), catch_exceptions=False)


def mbsa_json(*arguments):
    result = mbsa(*arguments, "--format", "json")
    return result.exit_code, json.loads(result.stdout)


def by_id(document):
    return {entry["id"]: entry for entry in document["requirements"]}


def git(*arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.run(["git", *identity, *arguments], check=True, capture_output=True, text=True).stdout


def commit(subject):
    git("init", "-q")
    git("add", ".")
    git("commit", "-qm", subject)
    return git("rev-parse", "--short", "HEAD").strip()
